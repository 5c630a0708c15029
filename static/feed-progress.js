// Keeps an import's progress bar moving, and goes on to the report when it is full.

import { poll } from "./poll.js";

const card = document.querySelector("[data-progress]");

poll(() => card.dataset.progress, 1000, (answer) => {
  const fresh = answer && new DOMParser().parseFromString(answer, "text/html").querySelector("[data-running]");
  if (!fresh) return;
  card.replaceChildren(fresh);
  if (fresh.dataset.running === "true") return;
  location.replace(location.pathname);
  return new Promise(() => {}); // No more asking while the report loads.
});
