// The socket to the server, and the server's time. It never gives up, and never passes for live when it is not.

/** The server sends something every 2 s. */
const SILENCE_MS = 8000;
/** The whole state of a large fleet takes a while on a slow line. */
const FIRST_MESSAGE_MS = 30_000;
const RETRY_MS = { first: 500, last: 8000 };
const CLOCK_SAMPLES = 20;

export class Link {
  /** True from a whole state until the socket closes or falls silent. */
  live = false;
  /** The server wants the user to sign in again. */
  signedOut = false;
  /** The server's time at the last message; null before the first. */
  heardAt = null;
  #socket = null;
  #failures = 0;
  #lastSign;
  #offsets = [];
  #onMessage;
  #onLoss;

  constructor(onMessage, onLoss) {
    this.#onMessage = onMessage;
    this.#onLoss = onLoss;
    this.#connect();
    setInterval(() => this.check(), 1000);
    document.addEventListener("visibilitychange", () => this.check());
  }

  /** The server's time. The sample that was delayed least is the truest. */
  now() {
    return performance.now() + Math.max(...this.#offsets);
  }

  send(message) {
    if (this.live) this.#socket.send(JSON.stringify(message));
    return this.live;
  }

  check() {
    if (!this.#socket) return;
    // The monotonic clock may stand still while the machine sleeps.
    const silence = Math.max(performance.now() - this.#lastSign.steady, Date.now() - this.#lastSign.wall);
    if (silence > (this.live ? SILENCE_MS : FIRST_MESSAGE_MS)) this.drop();
  }

  /** Give this socket up, and get the whole state from a new one. */
  drop() {
    if (!this.#socket) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
    if (!this.live) this.#askWhetherSignedOut();
    this.live = false;
    const ceiling = Math.min(RETRY_MS.first * 2 ** this.#failures++, RETRY_MS.last);
    setTimeout(() => this.#connect(), ceiling * (0.5 + Math.random() / 2));
    this.#onLoss();
  }

  #connect() {
    this.#noteSign();
    this.#socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/ws/fleet/`);
    this.#socket.onclose = () => this.drop();
    this.#socket.onmessage = ({ data }) => {
      try {
        this.#receive(data);
      } catch (error) {
        // A change that was not applied leaves everything after it in doubt.
        this.drop();
        throw error;
      }
    };
  }

  #receive(data) {
    const receivedAt = performance.now();
    const message = JSON.parse(data);
    if (message.server_time) {
      const sentAt = Date.parse(message.server_time);
      if (this.live && receivedAt + Math.max(...this.#offsets) - sentAt > SILENCE_MS) {
        this.drop(); // Messages that queue up on a slow line show the past.
        return;
      }
      this.#offsets = [...(this.live ? this.#offsets.slice(-CLOCK_SAMPLES) : []), sentAt - receivedAt];
      this.heardAt = sentAt;
      this.#noteSign();
    }
    this.#onMessage(message);
    if (message.type === "heartbeat") this.#failures = 0;
    if (message.type === "state") {
      this.live = true;
      this.signedOut = false;
    }
  }

  #noteSign() {
    this.#lastSign = { steady: performance.now(), wall: Date.now() };
  }

  /** A refused socket does not say why. */
  async #askWhetherSignedOut() {
    const asking = fetch("/", { method: "HEAD", redirect: "manual", signal: AbortSignal.timeout(SILENCE_MS) });
    this.signedOut = (await asking.catch(() => null))?.type === "opaqueredirect";
  }
}
