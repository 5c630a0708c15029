// What both ends of a call have: two pictures, a status, mute and chat. The words are the page's.

import { Camera, preview } from "./video-camera.js";
import { Link } from "./video-link.js";

export const root = document.querySelector("[data-call]");
export const camera = new Camera();
export const link = new Link(root.dataset.socket, camera);

const part = (name) => root.querySelector(`[data-${name}]`);
const text = (name) => root.querySelector(`[data-text=${name}]`).textContent;
const other = part("other");
const log = root.querySelector("[role=log]");

export function showStatus(status) {
  if (part("status").dataset.status === status) return;
  part("status").dataset.status = status;
  part("status").textContent = text(status);
  part("rejoin").hidden = status !== "replaced";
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
link.addEventListener("status", ({ detail }) => showStatus(detail));
link.addEventListener("mute", ({ detail }) => (part("other-muted").hidden = !detail));
part("rejoin").addEventListener("click", join);

link.addEventListener("stream", ({ detail: stream }) => {
  if (other.srcObject === stream) return;
  other.srcObject = stream;
  other.hidden = !stream;
  part("play").hidden = true;
  if (stream) play();
  else part("other-muted").hidden = true;
});

// After a reload, a browser may hold the sound back until something is pressed.
function play() {
  part("play").hidden = true;
  other.play().catch((error) => (part("play").hidden = error.name !== "NotAllowedError"));
}
part("play").addEventListener("click", play);

part("mute").addEventListener("click", ({ currentTarget: button }) => {
  const muted = button.classList.toggle("video-muted");
  button.textContent = muted ? button.dataset.on : button.dataset.off;
  link.mute(muted);
});

link.addEventListener("chat-reset", () => log.replaceChildren());
link.addEventListener("chat", ({ detail: line }) => {
  const author = Object.assign(document.createElement("strong"), { textContent: text(line.mine ? "me" : "them") });
  const said = Object.assign(document.createElement("p"), { className: line.mine ? "video-mine" : "" });
  said.append(author, " ", line.text);
  log.append(said);
  log.scrollTop = log.scrollHeight;
  if (!line.mine) announce(line.text);
});

// The chat is below the picture, often out of sight, so a new line also shows on the picture.
let captionTimer;
function announce(said) {
  Object.assign(part("caption"), { textContent: said, hidden: false });
  clearTimeout(captionTimer);
  captionTimer = setTimeout(() => (part("caption").hidden = true), 20_000);
  if (!document.activeElement.matches("input, select")) log.scrollIntoView({ block: "nearest" });
}

part("chat").querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  const input = event.target.querySelector("input");
  if (input.value.trim() && link.say(input.value)) input.value = "";
});

// A phone that dims its screen would stop its camera.
const stayAwake = () => document.hidden || navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();

addEventListener("pagehide", leave);
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
camera.open();
