// The audio device. Cues are put on its own clock, so no timer, throttled or not, stands between.

const STUCK_MS = 5000;
// An audio context takes a moment to start even where it is allowed to.
const START_MS = 1500;

export class Speaker {
  /** Whether it started with nobody's help, and so will again after a reload. */
  startsUnaided = false;
  #context = new AudioContext();
  #scheduled = [];
  #createdAt = performance.now();
  #progress = { time: 0, at: performance.now() };
  #touched = false;

  constructor(listener) {
    const changed = () => {
      this.#progress.at = performance.now();
      this.startsUnaided ||= this.#context.state === "running" && !this.#touched;
      listener();
    };
    this.#context.onstatechange = changed;
    this.startsUnaided = this.#context.state === "running";
    for (const gesture of ["pointerdown", "pointerup", "keydown"]) {
      addEventListener(gesture, () => this.#unblock(), { capture: true });
    }
  }

  /** A context can say "running" with its device gone, so its clock must be moving too. */
  get able() {
    const time = this.#context.currentTime;
    if (time !== this.#progress.time) this.#progress = { time, at: performance.now() };
    return this.#context.state === "running" && performance.now() - this.#progress.at < STUCK_MS;
  }

  get blocked() {
    return !this.able && performance.now() - this.#createdAt > START_MS;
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

  #unblock() {
    this.#touched = true;
    if (this.#context.state !== "running") this.#context.resume();
  }
}
