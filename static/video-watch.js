// Loads a page again once what it says of a call is no longer so.

import { own, poll } from "./poll.js";

const watched = document.querySelector("[data-watch]");

// The clerk's call is decided, so its checklist need not outlive a reload any more.
sessionStorage.removeItem(`checklist ${location.pathname}`);

if (watched) {
  poll(() => watched.dataset.watch, 2000, (answer) => {
    if (answer && JSON.parse(answer).state !== watched.dataset.state) location.replace(own(location.pathname));
  });
}
