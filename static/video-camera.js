// The camera and microphone: opening them, saying plainly why not, and taking a still.

// Stills want every pixel the camera has. The call sends a smaller copy (see video-link.js).
const picture = { width: { ideal: 1920 }, height: { ideal: 1080 }, frameRate: { ideal: 24, max: 30 } };
const sound = { echoCancellation: true, noiseSuppression: true };

// Each trouble names a block of help on the page.
const troubles = {
  NotAllowedError: "denied",
  SecurityError: "denied",
  NotFoundError: "no_camera",
  OverconstrainedError: "no_camera",
};

export class Camera extends EventTarget {
  video = null;
  audio = null;
  // trouble is "", or one of: unsupported, denied, no_camera, no_microphone, busy.
  trouble = "";
  // opened is true once the browser has answered, either way.
  opened = false;
  #switching = false;

  // open gets whatever it can, since a call with no microphone can go on in the chat.
  async open() {
    this.close();
    if (!navigator.mediaDevices?.getUserMedia || !window.RTCPeerConnection) {
      this.trouble = "unsupported";
    } else {
      const video = { ...picture, facingMode: "user" };
      this.trouble = await this.#ask({ video, audio: sound });
      if (this.trouble) {
        this.trouble = await this.#ask({ video });
        if (await this.#ask({ audio: sound })) this.trouble ||= "no_microphone";
      }
    }
    this.opened = true;
    this.dispatchEvent(new Event("change"));
  }

  async hasSeveral() {
    return (await cameras()).length > 1;
  }

  // flip turns to the camera that faces the other way or, on a computer, to the next one.
  async flip() {
    if (!this.video || this.#switching) return;
    this.#switching = true;
    const { facingMode, deviceId } = this.video.getSettings();
    const all = await cameras();
    const next = all[(all.findIndex((camera) => camera.deviceId === deviceId) + 1) % all.length];
    const choices = [{ deviceId: { exact: next.deviceId } }, { deviceId }];
    if (facingMode) choices.unshift({ facingMode: { exact: facingMode === "user" ? "environment" : "user" } });
    this.video.stop(); // Most phones open only one camera at a time.
    this.video = null;
    for (const choice of choices) {
      this.trouble = await this.#ask({ video: { ...picture, ...choice } });
      if (this.video) break;
    }
    this.#switching = false;
    this.dispatchEvent(new Event("change"));
  }

  // A phone holds the picture back, without ending the track, while another app is in front.
  get showing() {
    return Boolean(this.video) && !this.video.muted;
  }

  get facesAway() {
    return this.video?.getSettings().facingMode === "environment";
  }

  // ask keeps the tracks that it gets, and returns the trouble if it gets none.
  async #ask(constraints) {
    try {
      const stream = await navigator.mediaDevices.getUserMedia(constraints);
      for (const track of stream.getTracks()) {
        this[track.kind] = track;
        track.onended = () => this.#lose(track.kind);
        track.onmute = track.onunmute = () => this.dispatchEvent(new Event("change"));
      }
      return "";
    } catch (error) {
      return troubles[error.name] ?? "busy";
    }
  }

  #lose(kind) {
    this[kind] = null;
    this.trouble = this.video ? "no_microphone" : "no_camera";
    this.dispatchEvent(new Event("change"));
  }

  close() {
    this.video?.stop();
    this.audio?.stop();
    this.video = this.audio = null;
  }
}

async function cameras() {
  const devices = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
  return devices.filter((device) => device.kind === "videoinput");
}

// preview keeps the page's own picture, its help and its camera buttons in step with a camera.
export function preview(root, camera) {
  const self = root.querySelector("[data-self]");
  const flip = root.querySelector("[data-flip]");
  flip?.addEventListener("click", () => camera.flip());
  for (const button of root.querySelectorAll("[data-open-camera]")) {
    button.addEventListener("click", () => camera.open());
  }
  camera.addEventListener("change", async () => {
    self.srcObject = camera.video && new MediaStream([camera.video]);
    self.classList.toggle("video-mirrored", !camera.facesAway);
    for (const help of root.querySelectorAll("[data-trouble]")) {
      help.hidden = help.dataset.trouble !== camera.trouble;
    }
    if (flip) flip.hidden = !(camera.video && (await camera.hasSeveral()));
  });
}

// still is the frame that a video element shows now, unmirrored, as a JPEG of at most maxBytes.
export async function still(video, maxBytes) {
  if (!video.videoWidth) return null;
  const canvas = Object.assign(document.createElement("canvas"), { width: video.videoWidth, height: video.videoHeight });
  canvas.getContext("2d").drawImage(video, 0, 0);
  for (const quality of [0.92, 0.8, 0.5]) {
    const jpeg = await new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", quality));
    if (jpeg?.size <= maxBytes) return jpeg;
  }
  return null;
}
