// The record of one event, read at any moment. Times are milliseconds since the epoch.

const AFTERWARDS_MS = 10_000;
const SHORTEST_MS = 60_000;

export class Timeline {
  #reports;
  #actions = new Map();

  constructor({ began, reports, actions }) {
    this.#reports = reports;
    this.start = Math.min(began, reports[0]?.at ?? began);
    let last = reports.at(-1)?.at ?? began;
    for (const [at, site, action, reason, intensity, arrival] of actions) {
      if (!this.#actions.has(site)) this.#actions.set(site, []);
      this.#actions.get(site).push({ at, action, reason, intensity, arrival });
      last = Math.max(last, at, arrival ?? at);
    }
    this.end = Math.max(last + AFTERWARDS_MS, began + SHORTEST_MS);
  }

  /** The latest report, with the latest source that any has given. */
  reportAt(time) {
    const received = this.#reports.filter((report) => report.at <= time);
    const source = received.findLast((report) => report.source)?.source ?? null;
    return received.length ? { ...received.at(-1), source } : null;
  }

  /** Where the site's actions had left it: null, or a stage with its forecast. An alert is never lowered. */
  siteAt(siteId, time) {
    let state = null;
    for (const step of this.#actions.get(siteId) ?? []) {
      if (step.at > time) break;
      const stage = step.action === "update" ? "alert" : step.action;
      const keeps = stage === "cancel" || (state?.stage === "alert" && (step.intensity ?? -1) < (state.intensity ?? -1));
      state = { ...(keeps ? state : step), stage, reason: step.reason };
    }
    return state;
  }
}
