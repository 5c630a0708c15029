// The clerk's call: stills, and a checklist that outlasts a mistake, a reload, a lost network and the caller.

import { camera, join, leave, link, root, showStatus, showStills } from "./video-call.js";
import { poll, post } from "./poll.js";

const path = root.dataset.call;
const button = root.querySelector("[data-still]");
const pictures = root.querySelector("[data-pictures]");
const decision = document.querySelector("[data-decision]");
const unsent = decision.querySelector("[data-unsent]");
const draft = `checklist ${path}`;
let over = "over" in root.dataset;
let latest;

link.addEventListener("status", ({ detail }) => showStatus(detail));
restoreDraft();
if (!over) join();
button.addEventListener("click", () => post(`${path}/still`));

poll(() => `${path}/progress`, 1000, (answer) => {
  if (!answer) return;
  latest = JSON.parse(answer);
  // A new refusal of this patient is something that the clerk must see before they decide.
  if (!latest.undecided || latest.refusals !== Number(decision.dataset.refusals)) return location.replace(path);
  if (!latest.live) end(latest.state);
  show();
});

function end(state) {
  if (!over) {
    leave();
    camera.close();
  }
  over = true;
  showStatus(state);
}

function show() {
  const hide = (name, hidden) => document.querySelectorAll(`[data-${name}]`).forEach((part) => (part.hidden = hidden));
  hide("during", over);
  hide("after", !over);
  hide("approvable", !latest.approvable);
  hide("unapprovable", latest.approvable);
  hide("unseen", latest.carried);
  showStills(latest.stills);
  const agreed = ["agreed", "wanted", "missed"].includes(latest.stills);
  button.textContent = agreed ? button.dataset.take : button.dataset.ask;
  button.disabled = latest.pictures.length >= root.dataset.maxStills || (agreed && !link.seesOther);
  latest.pictures.slice(pictures.children.length).forEach(addPicture);
}

// Talking with a patient is activity. Sitting in an empty room is not.
setInterval(() => {
  if (link.connection?.connectionState === "connected") document.dispatchEvent(new Event("vestibule:active"));
}, 60_000);

function addPicture(src) {
  const item = document.createElement("li");
  const anchor = Object.assign(document.createElement("a"), { href: src, target: "_blank" });
  const alt = pictures.dataset.pictures.replace("{number}", pictures.children.length + 1);
  anchor.append(Object.assign(document.createElement("img"), { src, alt }));
  item.append(anchor);
  pictures.append(item);
}

function fields() {
  return [...decision.querySelectorAll("input:not([type=hidden]), select")];
}

function isTicked(field) {
  return field.type === "radio" || field.type === "checkbox";
}

// The draft stays in this tab, and video-watch.js drops it once the call is decided.
function saveDraft() {
  const filled = fields().filter((field) => (isTicked(field) ? field.checked : field.value));
  sessionStorage.setItem(draft, JSON.stringify(Object.fromEntries(filled.map((field) => [field.name, field.value]))));
}
decision.addEventListener("input", saveDraft);
decision.addEventListener("change", saveDraft);

function restoreDraft() {
  const values = JSON.parse(sessionStorage.getItem(draft)) ?? {};
  for (const field of fields().filter(({ name }) => name in values)) {
    if (isTicked(field)) field.checked = field.value === values[field.name];
    else field.value = values[field.name];
    field.closest("details")?.setAttribute("open", "");
  }
}

// A form that comes back with problems takes the old one's place, and the call goes on.
// One that gets no answer stays as it is, to be sent again.
decision.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const body = new URLSearchParams(new FormData(form));
  const sayUnsent = () => {
    form.before(unsent);
    unsent.hidden = false;
    unsent.focus();
  };
  unsent.hidden = true;
  const waiting = setTimeout(sayUnsent, 4000);
  const reply = await fetch(path, { method: "POST", body, redirect: "manual" }).catch(() => null);
  const text = await reply?.text().catch(() => null);
  clearTimeout(waiting);
  if (reply?.type === "opaqueredirect") return location.replace(path);
  if (!text || reply.status >= 500) return sayUnsent();
  unsent.hidden = true;
  const page = new DOMParser().parseFromString(text, "text/html");
  const summary = page.querySelector(".summary");
  const same = page.querySelector(`[name=decision][value=${body.get("decision")}]`)?.form;
  if (!summary || !same) return form.submit(); // Let the browser show what went wrong.
  document.querySelector(".summary")?.remove();
  form.replaceWith(summary, same);
  summary.focus();
});
