// The patient's waiting room and call.

import { still } from "./video-camera.js";
import { camera, join, leave, link, root, showStatus, showStills } from "./video-call.js";
import { own, poll, post } from "./poll.js";

const clerk = root.querySelector("[data-clerk]");
const question = root.querySelector("[data-stills=asked]");
const taken = root.querySelector("[data-taken]");
const advice = taken.textContent;
const slow = 3500; // Milliseconds without an answer, after which the page no longer knows how things stand.
const glance = 500; // Milliseconds for which news of a broken link waits for the server to explain it.
let call;
let linkStatus;
let unanswered;
let asked = performance.now();
let taking = false;

for (const button of root.querySelectorAll("[data-answer]")) {
  button.addEventListener("click", async () => {
    const { answer } = button.dataset;
    if (!(await post("/video/stills", { answer }))) return;
    showStills(answer === "yes" ? "agreed" : "declined");
    // The advice is under the picture, and on a phone below the edge of the screen.
    taken.parentElement.scrollIntoView({ block: "nearest" });
    root.querySelector(".video-screen").scrollIntoView({ block: "nearest" });
  });
}

const showClerk = () => (clerk.hidden = !call || !link.hasOther);
link.addEventListener("status", showClerk);

// A decision breaks the link too, and must not read as a fault.
link.addEventListener("status", async ({ detail: status }) => {
  linkStatus = status;
  const stage = ["other_lost", "reconnecting"].includes(status) ? await stageNow() : "call";
  if (stage !== "waiting" && stage !== "call") return location.replace(own("/video/visit"));
  if (call && status === linkStatus) showStatus(stage === "waiting" ? stage : status);
});

// stageNow takes the call to be going on, unless the server says otherwise at once.
async function stageNow() {
  try {
    const reply = await fetch(own("/video/progress"), { redirect: "manual", signal: AbortSignal.timeout(glance) });
    return (await reply.json()).stage ?? "call";
  } catch {
    return "call";
  }
}

function progressPath() {
  asked = performance.now();
  return "/video/progress";
}

poll(progressPath, 1000, (answer) => {
  if (!answer) return lose();
  clearTimeout(unanswered);
  unanswered = setTimeout(lose, 1000 + slow);
  const progress = JSON.parse(answer);
  if (progress.stage !== "waiting" && progress.stage !== "call") return location.replace(own("/video/visit"));
  if (progress.call !== call) {
    call = progress.call;
    if (call) join();
    else leave();
    clerk.textContent = clerk.dataset.clerk.replace("{name}", () => progress.clerk);
    root.querySelector("[data-waiting]").hidden = Boolean(call);
  }
  if (!call) showStatus("waiting");
  else if (progress.clerkAway) link.expectNobody();
  showClerk();

  const asks = progress.stills === "asked" && question.hidden;
  showStills(progress.stills);
  if (asks) question.focus();
  // An answer that was held up asks for a picture of a moment that has passed.
  if (progress.stills === "wanted" && !taking && performance.now() - asked < slow) takeStill();
});

function lose() {
  if (!call) showStatus("reconnecting");
}

async function takeStill() {
  taking = true;
  const picture = camera.showing && (await still(root.querySelector("[data-self]"), Number(root.dataset.maxStill)));
  if (!picture) {
    await post("/video/stills", { answer: "unable" });
  } else if (await post("/video/still", { still: picture })) {
    taken.textContent = taken.dataset.taken;
    setTimeout(() => (taken.textContent = advice), 4000);
  }
  taking = false;
}
