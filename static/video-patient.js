// The patient's waiting room and call.

import { still } from "./video-camera.js";
import { join, leave, root, showStatus, showStills } from "./video-call.js";
import { own, poll, post } from "./poll.js";

const clerk = root.querySelector("[data-clerk]");
const question = root.querySelector("[data-stills=asked]");
const taken = root.querySelector("[data-taken]");
const advice = taken.textContent;
let call;

for (const button of root.querySelectorAll("[data-answer]")) {
  button.addEventListener("click", async () => {
    const { answer } = button.dataset;
    if (await post("/video/stills", { answer })) showStills(answer === "yes" ? "agreed" : "declined");
  });
}

poll(() => "/video/progress", 1000, async (answer) => {
  if (!answer) {
    if (!call) showStatus("reconnecting");
    return;
  }
  const progress = JSON.parse(answer);
  if (progress.stage !== "waiting" && progress.stage !== "call") return location.replace(own("/video/visit"));
  if (progress.call !== call) {
    call = progress.call;
    if (call) join();
    else leave();
    clerk.textContent = clerk.dataset.clerk.replace("{name}", () => progress.clerk);
    clerk.hidden = !call;
    root.querySelector("[data-waiting]").hidden = Boolean(call);
  }
  if (!call) showStatus("waiting");

  const asks = progress.stills === "asked" && question.hidden;
  showStills(progress.stills);
  if (asks) question.focus();
  if (progress.stills === "wanted") await takeStill();
});

async function takeStill() {
  const picture = await still(root.querySelector("[data-self]"), Number(root.dataset.maxStill));
  if (picture && (await post("/video/still", { still: picture }))) {
    taken.textContent = taken.dataset.taken;
    setTimeout(() => (taken.textContent = advice), 4000);
  }
}
