const here = new URL(document.body.dataset.here ?? location.pathname, location.href);

// own is path for the same flow and the same person as this page.
export function own(path) {
  const address = new URL(path, here);
  for (const name of ["flow", "for"]) {
    if (here.searchParams.has(name)) address.searchParams.set(name, here.searchParams.get(name));
  }
  return address.pathname + address.search;
}

// poll hands each answer from a path to use, for as long as the page is open.
// It hands over null when the server cannot be reached, and carries on.
export async function poll(path, delay, use) {
  for (;;) {
    let answer = null;
    try {
      const reply = await fetch(own(path()), { redirect: "manual", signal: AbortSignal.timeout?.(10_000) });
      // The session has ended, or the right has gone. The page itself will say which.
      if (reply.type === "opaqueredirect" || [403, 404, 409].includes(reply.status)) return location.replace(own(location.pathname));
      if (reply.ok) answer = await reply.text();
    } catch {
      // Treated as no answer.
    }
    await use(answer);
    await new Promise((resolve) => setTimeout(resolve, delay));
  }
}

// post sends fields as a form from this page would, and reports whether they were accepted.
export async function post(path, fields = {}) {
  const body = new FormData();
  body.set("_token", document.querySelector("[name=_token]").value);
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  const reply = await fetch(path, { method: "POST", body, redirect: "manual" }).catch(() => null);
  return Boolean(reply?.ok);
}
