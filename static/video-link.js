// The link to the relay: a socket for signals, and a new peer connection for each round.
// models/relay describes the exchange.

const longestSide = 960;
const maxBitrate = 1_000_000;
const patience = 4000; // Milliseconds for which a broken connection may mend by itself.
const quiet = 3500; // The server sends something every second. After this long, the page says that it has not.
const silence = 15000; // After this long, it gives the socket up.
const stalledAfter = 3; // Seconds in which nothing arrives that should.

// A Link raises "status", "track", "other", "chat", "chat-reset" and "unsent" events, with a detail.
// Each status is a state in views/video/states.go.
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
  #unsent = new Map(); // Chat lines, by ID, that the relay has not sent back yet.

  // The facts from which the status is worked out.
  #status = "";
  #unheard = false; // Nothing is coming from the server.
  #room = ""; // What the relay last said of the room: alone, start, incompatible or replaced.
  #met = false; // The other side has been here, so an empty seat means that they have gone.
  #other = {}; // Their muted, noCamera, noMicrophone and silent.
  #media = ""; // Once any has arrived: connected, weak or frozen.

  constructor(path, camera) {
    super();
    this.#url = new URL(path, location.href.replace(/^http/, "ws"));
    this.#camera = camera;
    camera.addEventListener("change", () => this.mute(this.#muted));
    addEventListener("online", () => this.#timers.redial && this.#dial());
  }

  open() {
    this.#status = this.#room = "";
    this.#unheard = this.#met = false;
    this.#dial();
    this.#report();
  }

  // close also drops the lines that were meant for whoever was on the other side.
  close() {
    this.#disconnect();
    this.#unsent.clear();
    this.#emit("unsent", []);
  }

  get hasOther() {
    return this.#room === "start" && !["other_lost", "reconnecting"].includes(this.#status);
  }

  get seesOther() {
    return ["connected", "weak"].includes(this.#status);
  }

  // expectNobody is for a page that has learnt elsewhere that the other side is not on its way.
  expectNobody() {
    this.#met = true;
    this.#report();
  }

  // say keeps a line, and sends it again on each new socket, until the relay has it.
  say(text) {
    const id = crypto.getRandomValues(new Uint32Array(2)).join("-");
    this.#unsent.set(id, text);
    this.#emit("unsent", [...this.#unsent.values()]);
    this.#send({ kind: "chat", id, text });
  }

  mute(muted) {
    this.#muted = muted;
    this.#sendTracks();
    const { opened, showing, audio } = this.#camera;
    this.#send({ kind: "mute", muted, noCamera: opened && !showing, noMicrophone: opened && !audio });
  }

  #workOutStatus() {
    if (this.#room === "replaced") return "replaced";
    if (this.#unheard) return "reconnecting";
    if (this.#room === "alone") return this.#met ? "other_lost" : "alone";
    if (this.#other.silent) return "other_lost";
    if (this.#room === "incompatible") return "incompatible";
    if (!this.#media) return this.#failedRounds >= 2 ? "blocked" : "connecting";
    if (this.#media === "frozen" || !this.#other.noCamera) return this.#media;
    return this.#other.noMicrophone ? "chat_only" : "voice_only";
  }

  #report() {
    const status = this.#workOutStatus();
    if (status === this.#status) return;
    this.#status = status;
    this.#emit("status", status);
  }

  #disconnect() {
    for (const name of Object.keys(this.#timers)) this.#cancel(name);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
      this.#socket = null;
    }
    this.#hangUp();
  }

  #dial() {
    this.#disconnect();
    const socket = (this.#socket = new WebSocket(this.#url));
    this.#listen();
    socket.onopen = () => {
      this.#emit("chat-reset"); // The relay is about to repeat the conversation.
      this.mute(this.#muted);
      for (const [id, text] of this.#unsent) this.#send({ kind: "chat", id, text });
    };
    socket.onmessage = ({ data }) => {
      this.#failedSockets = 0;
      this.#unheard = false;
      this.#listen();
      this.#receive(JSON.parse(data));
      this.#report();
    };
    socket.onclose = () => this.#redial();
  }

  #listen() {
    this.#after("quiet", quiet, () => this.#goUnheard());
    this.#after("silence", silence, () => this.#redial());
  }

  #goUnheard() {
    this.#unheard = true;
    this.#report();
  }

  #redial() {
    this.#disconnect();
    this.#goUnheard();
    this.#after("redial", Math.min(250 * 2 ** this.#failedSockets++, 3000), () => this.#dial());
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
        if (signal.mine && this.#unsent.delete(signal.id)) this.#emit("unsent", [...this.#unsent.values()]);
        return this.#emit("chat", signal);
      case "mute":
        return this.#learn({ muted: signal.muted, noCamera: signal.noCamera, noMicrophone: signal.noMicrophone });
      case "silence":
        return this.#learn({ silent: signal.silent });
      case "alone":
      case "incompatible":
        this.#room = signal.kind;
        return this.#hangUp();
      case "replaced":
        this.#room = signal.kind;
        return this.#disconnect();
    }
  }

  #learn(facts) {
    this.#other = { ...this.#other, ...facts };
    this.#emit("other", this.#other);
  }

  async #start({ round, iceServers = [] }) {
    if (this.connection && this.connection.connectionState !== "connected") this.#failedRounds++;
    this.#hangUp();
    this.#room = "start";
    this.#met = true;
    const connection = (this.connection = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" }));
    const stream = new MediaStream();
    this.#round = round;
    for (const kind of ["audio", "video"]) {
      this.#senders[kind] = connection.addTransceiver(kind, { streams: [stream] }).sender;
    }
    connection.onicecandidate = ({ candidate }) => candidate && this.#send({ kind: "candidate", round, candidate });
    connection.ontrack = ({ track }) => this.#emit("track", track);
    connection.onconnectionstatechange = () => this.#watch(connection, round);
    this.#measure(connection, { lost: 0, audio: 0, video: 0, stalled: 0 });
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
    } else if (["disconnected", "failed"].includes(connection.connectionState)) {
      this.#after("restart", patience, () => this.#send({ kind: "restart", round }));
    }
  }

  // measure goes by what arrives, since a connection calls itself connected long after that has stopped.
  // It is weak while it loses more than a twentieth of its packets.
  #measure(connection, before) {
    this.#after("measure", 1000, async () => {
      const now = { lost: 0, audio: 0, video: 0, stalled: 0 };
      for (const report of (await connection.getStats()).values()) {
        if (report.type !== "inbound-rtp") continue;
        now.lost += report.packetsLost;
        now[report.kind] += report.packetsReceived;
      }
      if (connection !== this.connection) return;
      const expected = this.#other.noCamera ? "audio" : "video";
      const sendsNothing = this.#other.noCamera && this.#other.noMicrophone;
      if (sendsNothing ? connection.connectionState === "connected" : now[expected] > before[expected]) {
        const received = now.audio + now.video - before.audio - before.video;
        this.#media = (now.lost - before.lost) * 20 > received ? "weak" : "connected";
      } else {
        now.stalled = before.stalled + 1;
        if (this.#media && now.stalled >= stalledAfter) this.#media = "frozen";
      }
      this.#report();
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
    this.#media = "";
    this.#other = {};
    this.#emit("track", null);
    this.#emit("other", this.#other);
  }

  #send(signal) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(signal));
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
