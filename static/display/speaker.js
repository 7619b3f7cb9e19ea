// The audio device. Cues are put on its own clock, so no timer, throttled or not, stands between.

const STUCK_MS = 5000;
// An audio context takes a moment to start even where it is allowed to.
const START_MS = 1500;
const RETRY_MS = 2000;

export class Speaker {
  /** Whether it started with nobody's help, and so will again after a reload. */
  startsUnaided = false;
  #context;
  #scheduled = [];
  #createdAt = performance.now();
  #progress;
  #touched = false;
  /** A replacement is believed only once its clock has moved. */
  #unproven = false;
  #retryAt = 0;
  #listener;

  constructor(listener) {
    this.#listener = listener;
    this.#open();
    this.startsUnaided = this.#context.state === "running";
    for (const gesture of ["pointerdown", "pointerup", "keydown"]) {
      addEventListener(gesture, () => this.#unblock(), { capture: true });
    }
  }

  /** A context can say "running" with its device gone, so its clock must be moving too. */
  get able() {
    const time = this.#context.currentTime;
    if (time !== this.#progress.time) this.#progress = { time, at: performance.now() };
    return this.#context.state === "running" && !this.#stuck && !this.#unproven;
  }

  get blocked() {
    return !this.able && performance.now() - this.#createdAt > START_MS;
  }

  /** To be called at every tick: at a kiosk, nobody is there to tap when the device comes back. */
  tend() {
    if (this.#context.currentTime > 0) this.#unproven = false;
    if (!this.blocked || performance.now() < this.#retryAt) return;
    this.#retryAt = performance.now() + RETRY_MS;
    const { state } = this.#context;
    if (state === "closed" || (state === "running" && this.#stuck)) this.#replace();
    else this.#resume();
  }

  /** A `firm` cue is dropped only by `stop`. */
  play(clip, inSeconds, firm) {
    const node = new AudioBufferSourceNode(this.#context, { buffer: clip.buffer });
    const at = this.#context.currentTime + inSeconds;
    node.connect(this.#context.destination);
    node.start(at, clip.start, clip.seconds);
    this.#scheduled.push({ node, at, until: at + clip.seconds, firm });
  }

  /** Drops what is neither firm nor begun, and returns how many seconds the rest will go on. */
  dropLoose() {
    const now = this.#context.currentTime;
    const stays = ({ at, firm }) => firm || at <= now;
    for (const cue of this.#scheduled) if (!stays(cue)) cue.node.stop();
    this.#scheduled = this.#scheduled.filter((cue) => stays(cue) && cue.until > now);
    return Math.max(now, ...this.#scheduled.map(({ until }) => until)) - now;
  }

  stop() {
    for (const { node } of this.#scheduled.splice(0)) node.stop();
  }

  get #stuck() {
    return performance.now() - this.#progress.at >= STUCK_MS;
  }

  #open() {
    this.#context = new AudioContext();
    this.#progress = { time: 0, at: performance.now() };
    this.#context.onstatechange = () => {
      this.#progress.at = performance.now();
      this.startsUnaided ||= this.#context.state === "running" && !this.#touched;
      this.#listener();
    };
  }

  /** Decoded clips belong to no context, so they play on the new one. */
  #replace() {
    this.stop();
    this.#unproven = true;
    this.#context.onstatechange = null;
    this.#context.close().catch(() => {});
    this.#open();
  }

  #resume() {
    if (this.#context.state !== "running") this.#context.resume().catch(() => {});
  }

  #unblock() {
    this.#touched = true;
    this.#resume();
  }
}
