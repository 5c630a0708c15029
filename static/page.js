// Comforts for every page. Each page works without them.

for (const button of document.querySelectorAll("[data-reveal]")) {
  const input = document.getElementById(button.dataset.reveal);
  let remask;
  const show = (shown) => {
    input.type = shown ? "text" : "password";
    button.textContent = shown ? button.dataset.hide : button.dataset.show;
    clearTimeout(remask);
    if (shown) remask = setTimeout(show, 30_000, false); // Only ever briefly (4.3.5a).
  };
  button.hidden = false;
  button.addEventListener("click", () => show(input.type === "password"));
  input.form.addEventListener("submit", () => show(false));
}

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}

document.querySelector(".summary")?.focus();

// Some browsers keep a page for Back whatever they are told. Only the server knows whether it may still be shown.
if (document.body.dataset.here) {
  addEventListener("pagehide", ({ persisted }) => (document.body.hidden = persisted));
  addEventListener("pageshow", ({ persisted }) => persisted && location.replace(document.body.dataset.here));
}

const dialog = document.querySelector("dialog.timeout");
if (dialog) warnBeforeTimeout(dialog);

function warnBeforeTimeout(dialog) {
  const patience = dialog.dataset.minutes * 60_000;
  const warning = 2 * 60_000;
  // Activity in one tab keeps the others alive too.
  const tabs = new BroadcastChannel(dialog.dataset.stay);
  let deadline;
  const restart = () => {
    deadline = Date.now() + patience;
    dialog.close();
  };
  const announce = () => {
    restart();
    tabs.postMessage("active");
  };
  const stay = async () => {
    const reply = await fetch(dialog.dataset.stay, { redirect: "manual" }).catch(() => null);
    if (reply?.ok) announce();
    else if (reply) location.replace(dialog.dataset.here);
  };
  announce();
  tabs.onmessage = restart;
  dialog.querySelector("button").addEventListener("click", stay);
  dialog.addEventListener("cancel", stay);
  // A page that is busy without loading, such as a call, says so with this event.
  document.addEventListener("vestibule:active", stay);

  // Polling the wall clock, unlike one long timer, survives a sleeping phone.
  const watch = setInterval(() => {
    const left = deadline - Date.now();
    if (left < -2000) {
      clearInterval(watch);
      location.replace(dialog.dataset.here); // Takes the record off an unattended screen.
    } else if (left <= warning && !dialog.open) {
      dialog.showModal();
    }
  }, 1000);
}
