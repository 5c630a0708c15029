// The clerk's call: stills, and a checklist that can be sent without dropping the video.

import { join, root, showStills } from "./video-call.js";
import { poll, post } from "./poll.js";

const path = root.dataset.call;
const button = root.querySelector("[data-still]");
const pictures = root.querySelector("[data-pictures]");

join();
button.addEventListener("click", () => post(`${path}/still`));

poll(() => `${path}/progress`, 1000, (answer) => {
  if (!answer) return;
  const progress = JSON.parse(answer);
  if (!progress.live) return location.replace(path);
  document.querySelector("[data-unseen]").hidden = progress.carried;
  showStills(progress.stills);
  button.textContent = ["agreed", "wanted"].includes(progress.stills) ? button.dataset.take : button.dataset.ask;
  button.disabled = progress.pictures.length >= root.dataset.maxStills;
  progress.pictures.slice(pictures.children.length).forEach(addPicture);
});

// Talking with a patient is activity. Sitting in an empty room is not.
setInterval(() => {
  if (!root.querySelector("[data-other]").hidden) document.dispatchEvent(new Event("vestibule:active"));
}, 60_000);

function addPicture(src) {
  const item = document.createElement("li");
  const anchor = Object.assign(document.createElement("a"), { href: src, target: "_blank" });
  const alt = pictures.dataset.pictures.replace("{number}", pictures.children.length + 1);
  anchor.append(Object.assign(document.createElement("img"), { src, alt }));
  item.append(anchor);
  pictures.append(item);
}

// A form that comes back with problems takes the old one's place, and the call goes on.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.closest("[data-decision]")) return;
  event.preventDefault();
  const body = new URLSearchParams(new FormData(form));
  const reply = await fetch(path, { method: "POST", body, redirect: "manual" }).catch(() => null);
  if (reply?.type === "opaqueredirect") return location.replace(path);
  const page = new DOMParser().parseFromString((await reply?.text()) ?? "", "text/html");
  const summary = page.querySelector(".summary");
  const same = page.querySelector(`[name=decision][value=${body.get("decision")}]`)?.form;
  if (!summary || !same) return form.submit(); // Let the browser show what went wrong.
  document.querySelector(".summary")?.remove();
  form.replaceWith(summary, same);
  summary.focus();
});
