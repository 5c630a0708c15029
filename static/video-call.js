// What both ends of a call have: two pictures, a status, mute and chat. The words are the page's.

import { Camera, preview } from "./video-camera.js";
import { Link } from "./video-link.js";

export const root = document.querySelector("[data-call]");
export const camera = new Camera();
export const link = new Link(root.dataset.socket, camera);

const part = (name) => root.querySelector(`[data-${name}]`);
const text = (name) => part("texts").content.querySelector(`[data-text=${name}]`).textContent;
const other = part("other");
const voice = part("voice");
const log = root.querySelector("[role=log]");

export function showStatus(status) {
  if (part("status").dataset.status === status) return;
  part("status").dataset.status = status;
  part("status").textContent = text(status);
  part("rejoin").hidden = status !== "replaced";
  other.hidden = !["connected", "weak"].includes(status); // A last frame would pass for a live one.
}

// showStills reveals the parts of the page that belong to one standing on stills.
export function showStills(standing) {
  for (const element of root.querySelectorAll("[data-stills]")) {
    element.hidden = !element.dataset.stills.split(" ").includes(standing);
  }
}

export function join() {
  part("chat").hidden = false;
  link.open();
}

export function leave() {
  part("chat").hidden = true;
  link.close();
}

preview(root, camera);
camera.addEventListener("change", () => root.classList.toggle("video-showing", camera.facesAway));
part("rejoin").addEventListener("click", join);

// The sound has its own element, because one that is waiting for a first picture plays nothing.
link.addEventListener("track", ({ detail: track }) => {
  if (track) {
    (track.kind === "audio" ? voice : other).srcObject = new MediaStream([track]);
    play();
  } else {
    voice.srcObject = other.srcObject = null;
    part("play").hidden = true;
  }
});

link.addEventListener("other", ({ detail: { muted, noMicrophone } }) => (part("other-muted").hidden = !muted && !noMicrophone));

// After a reload, a browser may hold the sound back until something is pressed.
function play() {
  part("play").hidden = true;
  for (const player of [voice, other].filter(({ srcObject }) => srcObject)) {
    player.play().catch((error) => error.name === "NotAllowedError" && (part("play").hidden = false));
  }
}
part("play").addEventListener("click", play);

// Someone who muted themselves stays muted through a reload.
const mutedKey = `muted ${root.dataset.socket}`;
function mute(muted) {
  const button = part("mute");
  button.classList.toggle("video-muted", muted);
  button.textContent = muted ? button.dataset.on : button.dataset.off;
  if (muted) sessionStorage.setItem(mutedKey, "yes");
  else sessionStorage.removeItem(mutedKey);
  link.mute(muted);
}
mute(mutedKey in sessionStorage);
part("mute").addEventListener("click", ({ currentTarget: button }) => mute(!button.classList.contains("video-muted")));

link.addEventListener("unsent", ({ detail: lines }) => {
  part("pending").replaceChildren(...lines.map((line) => chatLine("sending", line, "video-mine video-unsent")));
});

function chatLine(author, said, className) {
  const line = Object.assign(document.createElement("p"), { className });
  line.append(Object.assign(document.createElement("strong"), { textContent: part("chat").dataset[author] }), " ", said);
  return line;
}

link.addEventListener("chat-reset", () => log.replaceChildren());
link.addEventListener("chat", ({ detail: line }) => {
  log.append(line.mine ? chatLine("me", line.text, "video-mine") : chatLine("them", line.text, ""));
  log.scrollTop = log.scrollHeight;
  if (!line.mine) announce(line.text);
});

// The chat is below the picture, often out of sight, so a new line also shows on the picture.
// The page stays where it is: the patient may be aiming a document.
let captionTimer;
function announce(said) {
  Object.assign(part("caption"), { textContent: said, hidden: false });
  clearTimeout(captionTimer);
  captionTimer = setTimeout(() => (part("caption").hidden = true), 20_000);
}

part("chat").querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  const input = event.target.querySelector("input");
  if (input.value.trim()) link.say(input.value);
  input.value = "";
});

// A phone that dims its screen would stop its camera.
const stayAwake = () => document.hidden || navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();

addEventListener("pagehide", leave);
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
if (!("over" in root.dataset)) camera.open();
