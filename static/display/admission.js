// Asks the page's own server whether this display is still let in, and takes up upgrades.

import { keep, recall } from "./storage.js";

const ASK_WHEN_DOWN_MS = 5000;
const ASK_WHEN_REFUSED_MS = 30_000;
// Asking also renews a kiosk's cookie.
const ASK_WHEN_WELL_MS = 6 * 3_600_000;
const ANSWER_LIMIT_MS = 5000;
// So that a fleet does not reload all at once.
const RELOAD_SPREAD_MS = 20_000;
// Two versions behind one address must not make it reload in circles.
const RELOAD_AT_MOST_EVERY_MS = 600_000;

export class Admission {
  refused = false;
  #askedAt = performance.now();
  #askedSinceLive = false;
  #reloadAt = null;

  /** Call it often. It asks when the link keeps failing, and now and then besides. */
  tend(link) {
    if (link.live) this.refused = this.#askedSinceLive = false;
    let pause = ASK_WHEN_WELL_MS;
    if (link.failures > 1) pause = this.refused ? ASK_WHEN_REFUSED_MS : this.#askedSinceLive * ASK_WHEN_DOWN_MS;
    if (performance.now() - this.#askedAt < pause) return;
    this.#askedSinceLive = true;
    this.#ask();
  }

  /** Call it often while the page is out of date. `mayReload` is asked again at the last moment. */
  async upgrade(mayReload) {
    this.#reloadAt ??= performance.now() + Math.random() * RELOAD_SPREAD_MS;
    if (performance.now() < this.#reloadAt || !mayReload()) return;
    this.#reloadAt = performance.now() + RELOAD_SPREAD_MS;
    if (Math.abs(Date.now() - recall("reloaded")) > RELOAD_AT_MOST_EVERY_MS) await this.reload(mayReload);
  }

  /** Only if the server answers: a browser's error page would stay for good. */
  async reload(mayReload) {
    if ((await this.#ask()) && mayReload()) {
      keep("reloaded", Date.now());
      location.reload();
    }
  }

  async #ask() {
    this.#askedAt = performance.now();
    const response = await fetch("admission/", { signal: AbortSignal.timeout(ANSWER_LIMIT_MS) }).catch(() => null);
    if (response && response.status < 500) this.refused = [403, 404].includes(response.status);
    return Boolean(response?.ok);
  }
}
