// Asks the page's own server whether this display is still let in, keeps a kiosk's copy, and takes up upgrades.

import { downloadCopy, forgetCopy, storeCopy } from "./copy.js";
import { mark } from "./dom.js";
import { keep, recall } from "./storage.js";

const ASK_WHEN_DOWN_MS = 5000;
const ASK_AGAIN_MS = 30_000;
const STORE_AGAIN_MS = 600_000;
// Asking also renews a kiosk's cookie.
const ASK_WHEN_WELL_MS = 6 * 3_600_000;
const ANSWER_LIMIT_MS = 5000;
// So that a fleet does not load all at once.
const SPREAD_MS = 20_000;
// Two versions behind one address must not make it reload in circles.
const RELOAD_AT_MOST_EVERY_MS = 600_000;
const COPY_RELOADED = "reloaded from copy";

export class Admission {
  refused = false;
  /** Whether the last try to save the copy failed. */
  copyFailed = false;
  #askedAt = performance.now();
  #askedSinceLive = false;
  #dueAt = Infinity;
  #page;
  #savedFiles = null;
  #reloadAt = null;
  #reloaded;

  constructor({ copy, version }) {
    this.#reloaded = copy ? COPY_RELOADED : `reloaded from ${version}`;
    // The last reload led to a fresh page, so it was no circle.
    if (!copy) keep(COPY_RELOADED, null);
  }

  /** Call it often. It asks when the link keeps failing, when the page or its sounds change, and now and then. */
  tend(link) {
    if (link.live) this.refused = this.#askedSinceLive = false;
    const page = link.state && JSON.stringify(link.state.page ?? {});
    if (page && page !== this.#page) {
      this.#dueAt = performance.now() + (this.#page ? Math.random() * SPREAD_MS : 0);
      this.#page = page;
    }
    const pause = this.refused ? ASK_AGAIN_MS : this.#askedSinceLive * ASK_WHEN_DOWN_MS;
    if (performance.now() < (link.failures > 1 ? this.#askedAt + pause : this.#dueAt)) return;
    this.#askedSinceLive = true;
    this.#ask(link.live);
  }

  /** Call it often while the page is out of date. `mayReload` is asked again at the last moment. */
  async upgrade(mayReload) {
    this.#reloadAt ??= performance.now() + Math.random() * SPREAD_MS;
    if (performance.now() < this.#reloadAt || !mayReload()) return;
    this.#reloadAt = performance.now() + SPREAD_MS;
    if (Math.abs(Date.now() - recall(this.#reloaded)) > RELOAD_AT_MOST_EVERY_MS) await this.reload(mayReload);
  }

  /** Only once the server has answered, and a kiosk has the new page's files: an error page could stay for good. */
  async reload(mayReload) {
    if ((await this.#ask(true)) && mayReload()) {
      keep(this.#reloaded, Date.now());
      location.reload();
    }
  }

  /** Returns whether it is let in and its page can be had. `afresh` saves a copy even if its files are the same. */
  async #ask(afresh) {
    this.#askedAt = performance.now();
    this.#dueAt = this.#askedAt + ASK_AGAIN_MS;
    try {
      const response = await fetch("admission/", { signal: AbortSignal.timeout(ANSWER_LIMIT_MS) });
      // A proxy's 403 or 404 revokes nothing, and its 200 promises nothing.
      if (!response.headers.has("X-Display")) return false;
      const { admitted, copy } = await response.json();
      this.refused = !admitted;
      if (!copy) await this.#forget();
      else if (afresh || String(copy.files) !== this.#savedFiles) await this.#save(copy);
      this.#dueAt = this.#askedAt + (this.copyFailed ? STORE_AGAIN_MS : ASK_WHEN_WELL_MS);
      return admitted;
    } catch (error) {
      console.warn(error);
      return false;
    }
  }

  /** It throws if the server fails it. A browser that stores nothing can still be upgraded. */
  async #save(copy) {
    let stored = false;
    try {
      const responses = await downloadCopy(copy);
      this.#savedFiles = String(copy.files);
      stored = await storeCopy(responses).then(() => true, console.warn);
    } finally {
      this.copyFailed = !stored;
      mark(document.body, "saved", !this.copyFailed);
    }
  }

  async #forget() {
    this.#savedFiles = null;
    await forgetCopy().catch(console.warn);
    mark(document.body, "saved", false);
  }
}
