// Keeps the clerks' queue up to date, without taking the keyboard's place away.

import { poll } from "./poll.js";

const title = document.title;
let lists = document.querySelector("[data-queue]");

poll(() => `/desk/video/queue?mark=${lists.dataset.queue}`, 1000, (answer) => {
  document.querySelector("[data-stale]").hidden = Boolean(answer);
  if (!answer) return;
  const fresh = new DOMParser().parseFromString(answer, "text/html").querySelector("[data-queue]");
  const { queue, waiting, summary } = fresh.dataset;
  document.title = waiting > 0 ? `(${waiting}) ${title}` : title;
  if (queue === lists.dataset.queue && fresh.textContent === lists.textContent) return;
  if (waiting !== lists.dataset.waiting) document.querySelector("[data-announce]").textContent = summary;
  const focused = document.activeElement.id;
  lists.replaceWith(fresh);
  lists = fresh;
  document.getElementById(focused)?.focus({ preventScroll: true });
});
