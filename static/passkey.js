// Passkey buttons. Each carries the server's options, and sends the browser's answer in its form.

const bytes = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
const text = (buffer) =>
  buffer && btoa(String.fromCharCode(...new Uint8Array(buffer))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

// Browsers that patients still use lack parseCreationOptionsFromJSON and toJSON.
function decode(options) {
  options.challenge = bytes(options.challenge);
  if (options.user) options.user.id = bytes(options.user.id);
  for (const known of options.allowCredentials ?? options.excludeCredentials ?? []) known.id = bytes(known.id);
  return options;
}

function encode({ id, rawId, type, authenticatorAttachment, response }) {
  const parts = { transports: response.getTransports?.() };
  for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
    parts[name] = text(response[name]) || undefined;
  }
  return JSON.stringify({ id, rawId: text(rawId), type, authenticatorAttachment: authenticatorAttachment ?? undefined, response: parts });
}

for (const box of document.querySelectorAll("[data-passkey]")) {
  const part = (name) => box.querySelector(`[data-part=${name}]`);
  if (!window.PublicKeyCredential) continue;
  part("unsupported")?.remove();
  if (location.origin !== box.dataset.origin) {
    part("elsewhere").hidden = false;
    continue;
  }
  const button = part("button");
  button.hidden = false;
  button.addEventListener("click", async () => {
    const publicKey = decode(JSON.parse(box.dataset.passkey));
    part("failure").textContent = "";
    try {
      const credential = await navigator.credentials[publicKey.user ? "create" : "get"]({ publicKey });
      button.form.elements.passkey.value = encode(credential);
      button.form.submit();
    } catch (error) {
      part("failure").textContent = error.name === "InvalidStateError" ? box.dataset.known : box.dataset.failed;
    }
  });
  // Enter in the passkey's name means the button.
  if (!button.form.querySelector("[type=submit]")) {
    button.form.addEventListener("submit", (event) => {
      event.preventDefault();
      button.click();
    });
  }
  // Back must not bring a spent answer along with a code typed afterwards.
  addEventListener("pageshow", () => (button.form.elements.passkey.value = ""));
}
