// The link to the relay: a socket for signals, and a new peer connection for each round.
// models/relay describes the exchange.

const longestSide = 960;
const maxBitrate = 1_000_000;
const patience = 4000; // Milliseconds for which a broken connection may mend by itself.
const silence = 15000; // The server sends something more often than this.

// A Link raises "status", "stream", "chat", "chat-reset" and "mute" events, with a detail.
// The statuses: connecting, alone, connected, weak, reconnecting, blocked, incompatible, replaced.
export class Link extends EventTarget {
  connection = null;
  #url;
  #camera;
  #socket = null;
  #senders = {};
  #round = 0;
  #failedSockets = 0;
  #failedRounds = 0;
  #muted = false;
  #timers = {};

  constructor(path, camera) {
    super();
    this.#url = new URL(path, location.href.replace(/^http/, "ws"));
    this.#camera = camera;
    camera.addEventListener("change", () => this.#sendTracks());
    addEventListener("online", () => this.#timers.redial && this.#dial());
  }

  open() {
    this.#emit("status", "connecting");
    this.#dial();
  }

  close() {
    for (const name of Object.keys(this.#timers)) this.#cancel(name);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
      this.#socket = null;
    }
    this.#hangUp();
  }

  // say reports whether the line could be sent.
  say(text) {
    return this.#send({ kind: "chat", text });
  }

  mute(muted) {
    this.#muted = muted;
    this.#sendTracks();
    this.#send({ kind: "mute", muted });
  }

  #dial() {
    this.close();
    const socket = (this.#socket = new WebSocket(this.#url));
    this.#after("silence", silence, () => this.#redial());
    socket.onopen = () => {
      this.#emit("chat-reset"); // The relay is about to repeat the conversation.
      this.mute(this.#muted);
    };
    socket.onmessage = ({ data }) => {
      this.#failedSockets = 0;
      this.#after("silence", silence, () => this.#redial());
      this.#receive(JSON.parse(data));
    };
    socket.onclose = () => this.#redial();
  }

  #redial() {
    this.close();
    this.#emit("status", "reconnecting");
    this.#after("redial", Math.min(250 * 2 ** this.#failedSockets++, 5000), () => this.#dial());
  }

  #receive(signal) {
    switch (signal.kind) {
      case "beat":
        return this.#send(signal);
      case "start":
        return this.#start(signal);
      case "answer":
        return this.#accept(signal);
      case "chat":
        return this.#emit("chat", signal);
      case "mute":
        return this.#emit("mute", Boolean(signal.muted));
      case "alone":
      case "incompatible":
        this.#hangUp();
        return this.#emit("status", signal.kind);
      case "replaced":
        this.close();
        return this.#emit("status", signal.kind);
    }
  }

  async #start({ round, iceServers = [] }) {
    if (this.connection && this.connection.connectionState !== "connected") this.#failedRounds++;
    this.#hangUp();
    this.#emit("status", this.#failedRounds >= 2 ? "blocked" : "connecting");
    const connection = (this.connection = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" }));
    const stream = new MediaStream();
    this.#round = round;
    for (const kind of ["audio", "video"]) {
      this.#senders[kind] = connection.addTransceiver(kind, { streams: [stream] }).sender;
    }
    connection.onicecandidate = ({ candidate }) => candidate && this.#send({ kind: "candidate", round, candidate });
    connection.ontrack = ({ streams }) => this.#emit("stream", streams[0]);
    connection.onconnectionstatechange = () => this.#watch(connection, round);
    await this.#inRound(round, async () => {
      await connection.setLocalDescription(await connection.createOffer());
      this.#send({ kind: "offer", round, sdp: connection.localDescription.sdp });
    });
  }

  async #accept({ round, sdp }) {
    if (round !== this.#round) return;
    await this.#inRound(round, () => this.connection.setRemoteDescription({ type: "answer", sdp }));
    await this.#sendTracks();
  }

  // inRound asks for another round if a step of this one fails.
  async #inRound(round, step) {
    try {
      await step();
    } catch {
      if (round === this.#round) this.#after("restart", patience, () => this.#send({ kind: "restart", round }));
    }
  }

  #watch(connection, round) {
    if (connection.connectionState === "connected") {
      this.#failedRounds = 0;
      this.#cancel("restart");
      this.#emit("status", "connected");
      this.#measure(connection, { lost: 0, received: 0 });
    } else if (["disconnected", "failed"].includes(connection.connectionState)) {
      this.#cancel("measure");
      this.#emit("status", "reconnecting");
      this.#after("restart", patience, () => this.#send({ kind: "restart", round }));
    }
  }

  // measure calls a connection weak while it loses more than a twentieth of its packets.
  #measure(connection, before) {
    this.#after("measure", 3000, async () => {
      const now = { lost: 0, received: 0 };
      for (const report of (await connection.getStats()).values()) {
        if (report.type !== "inbound-rtp") continue;
        now.lost += report.packetsLost;
        now.received += report.packetsReceived;
      }
      if (connection.connectionState !== "connected") return;
      this.#emit("status", (now.lost - before.lost) * 20 > now.received - before.received ? "weak" : "connected");
      this.#measure(connection, now);
    });
  }

  async #sendTracks() {
    const { audio, video } = this.#camera;
    if (audio) audio.enabled = !this.#muted;
    if (!this.connection?.remoteDescription) return;
    const senders = { ...this.#senders };
    await this.#inRound(this.#round, async () => {
      await senders.audio.replaceTrack(audio);
      const parameters = senders.video.getParameters();
      const { width = 0, height = 0 } = video?.getSettings() ?? {};
      for (const encoding of parameters.encodings ?? []) {
        Object.assign(encoding, { maxBitrate, scaleResolutionDownBy: Math.max(1, width / longestSide, height / longestSide) });
      }
      // A browser that refuses the limits still sends, and slows down when the other side says so.
      await senders.video.setParameters(parameters).catch(() => {});
      await senders.video.replaceTrack(video);
    });
  }

  #hangUp() {
    this.#cancel("restart");
    this.#cancel("measure");
    this.connection?.close();
    this.connection = null;
    this.#round = 0;
    this.#emit("stream", null);
  }

  #send(signal) {
    const open = this.#socket?.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(signal));
    return open;
  }

  #after(name, delay, action) {
    this.#cancel(name);
    this.#timers[name] = setTimeout(action, delay);
  }

  #cancel(name) {
    clearTimeout(this.#timers[name]);
    delete this.#timers[name];
  }

  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
