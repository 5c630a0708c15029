// Says what is wrong with a new password while it is being typed. The server judges, by the rules it will apply.

const advice = document.querySelector("[data-advice]");
if (advice) advise(document.getElementById("password"));

function advise(input) {
  const waiting = advice.textContent;
  let pause, asking;
  const show = (text, tone) => {
    advice.textContent = text;
    advice.dataset.tone = tone;
  };
  const stop = () => {
    clearTimeout(pause);
    asking?.abort();
  };
  const ask = async () => {
    const { _token, user_id } = input.form.elements;
    const body = new URLSearchParams({ _token: _token.value, user_id: user_id?.value ?? "", password: input.value });
    const { signal } = (asking = new AbortController());
    try {
      const reply = await fetch(advice.dataset.advice, { method: "POST", body, signal, redirect: "error" });
      const { good, text } = await reply.json();
      show(text, good ? "good" : "caution");
    } catch {
      if (!signal.aborted) show(waiting, ""); // The form still checks it when it is sent.
    }
  };
  advice.hidden = false;
  input.setAttribute("aria-describedby", `${input.getAttribute("aria-describedby")} ${advice.id}`);
  input.form.addEventListener("submit", stop);
  input.addEventListener("input", () => {
    stop();
    if (input.value) pause = setTimeout(ask, 600);
    else show(waiting, "");
  });
}
