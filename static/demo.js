// Keeps the authenticator codes on the demo page current, as a phone would.
async function refresh() {
  const reply = await fetch("/demo", { credentials: "omit" }).catch(() => null);
  if (!reply?.ok) return;
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
  for (const code of document.querySelectorAll("[data-live]")) {
    const current = fresh.getElementById(code.id).textContent;
    if (code.textContent !== current) code.textContent = current;
  }
}
setInterval(() => document.hidden || refresh(), 5000);
document.addEventListener("visibilitychange", refresh);
