// The patient's try-out of camera, microphone and speaker.

import { Camera, preview } from "./video-camera.js";
import { poll } from "./poll.js";

const root = document.querySelector("[data-check]");
const before = root.querySelector("[data-before]");
const working = root.querySelector("[data-working]");
const meter = root.querySelector("meter");
const camera = new Camera();
let sound; // A browser allows sound only once something has been pressed.
let listening;

before.hidden = false;
preview(root, camera);
before.querySelector("button").addEventListener("click", () => (sound ??= new AudioContext()));
root.querySelector("[data-chime]").addEventListener("click", chime);

camera.addEventListener("change", () => {
  const appears = working.hidden && camera.video;
  before.hidden = true;
  working.hidden = !camera.video;
  meter.parentElement.hidden = !camera.audio;
  if (appears) working.firstElementChild.focus();
  listen();
});

// Someone who came early gets the way into the waiting room when it opens.
if (root.dataset.stage === "early") {
  poll(() => "/video/progress", 15_000, (answer) => answer && JSON.parse(answer).stage !== "early" && location.reload());
}

function listen() {
  clearInterval(listening);
  if (!camera.audio) return;
  const analyser = sound.createAnalyser();
  const samples = new Float32Array(analyser.fftSize);
  sound.createMediaStreamSource(new MediaStream([camera.audio])).connect(analyser);
  listening = setInterval(() => {
    analyser.getFloatTimeDomainData(samples);
    meter.value = Math.max(Math.sqrt(Math.max(...samples, 0)), meter.value * 0.8);
  }, 100);
}

function chime() {
  sound.resume();
  const tone = new OscillatorNode(sound, { frequency: 523 });
  const volume = new GainNode(sound, { gain: 0.3 });
  tone.frequency.setValueAtTime(659, sound.currentTime + 0.3);
  volume.gain.setTargetAtTime(0, sound.currentTime + 0.5, 0.1);
  tone.connect(volume).connect(sound.destination);
  tone.start();
  tone.stop(sound.currentTime + 1);
}
