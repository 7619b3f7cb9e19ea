// A server's time, carried forward by the monotonic clock. The PC's own clock never sets it.

const MEASURE_EVERY_MS = 15_000;
const SURE_FOR_MS = 30_000;
const GRACE_MS = 5000;
const MAX_ROUND_TRIP_MS = 2000;

export class ServerClock {
  /** How far the PC's clock has jumped ahead since the server was last heard: time asleep, perhaps. */
  skippedMs = 0;
  #jumpedAt = Infinity;
  #offset = null;
  #measuredAt = -Infinity;
  #sureUntil = -Infinity;

  now() {
    return this.#offset === null ? Date.now() : performance.now() + this.#offset;
  }

  /** Whether a recent round trip was quick enough to pin the time down. */
  get sure() {
    return performance.now() < this.#sureUntil;
  }

  get due() {
    return performance.now() - this.#measuredAt > MEASURE_EVERY_MS;
  }

  /** Whether the server has said nothing since a jump, for longer than a live socket is ever quiet. */
  get unheardSinceJump() {
    return performance.now() - this.#jumpedAt > GRACE_MS;
  }

  jumped(byMs) {
    this.skippedMs = Math.max(this.skippedMs + byMs, 0);
    this.#jumpedAt = Math.min(this.#jumpedAt, performance.now());
  }

  /** Any message proves that it is at least this late, which at once puts right the time lost in sleep. */
  heard(serverTime) {
    this.skippedMs = 0;
    this.#jumpedAt = Infinity;
    this.#offset = Math.max(this.#offset ?? -Infinity, serverTime - performance.now());
  }

  /** The answer to a ping proves that it is at most this late. */
  answered(serverTime, sentAt) {
    this.#offset = Math.min(this.#offset, serverTime - sentAt);
    if (performance.now() - sentAt <= MAX_ROUND_TRIP_MS) {
      this.#measuredAt = performance.now();
      this.#sureUntil = this.#measuredAt + SURE_FOR_MS;
    }
  }

  /** A new measurement is needed, and soon. */
  doubt() {
    this.#measuredAt = -Infinity;
    this.#sureUntil = performance.now() + GRACE_MS;
  }
}
