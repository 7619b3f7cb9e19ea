// One list of alerts from the states of several servers, whose revisions and times differ.

const INTENSITIES = ["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"];
const MODE_ORDER = ["real", "test", "training"];
const STAGE_STRENGTH = ["prepare", "alert", "cancelled"];
const CANCELLATIONS_KEPT = 200;

export const rankOf = (intensity) => INTENSITIES.indexOf(intensity);
export const eventOf = (alert) => `${alert.mode} ${alert.event_id}`;

/** Compares by the first of these numbers that differs. */
function by(numbersOf) {
  return (one, other) => {
    const theirs = numbersOf(other);
    return (
      numbersOf(one)
        .map((number, index) => number - theirs[index])
        .find(Boolean) ?? 0
    );
  };
}

// Shaking with no arrival time is imminent.
const arrivalOf = (alert) => Date.parse(alert.arrival) || 0;
const strongerFirst = by((alert) => [-STAGE_STRENGTH.indexOf(alert.stage), -rankOf(alert.intensity), arrivalOf(alert)]);
// The servers' own order, but for ties, which stay as they came.
const worstFirst = by((alert) => [
  alert.stage === "cancelled",
  MODE_ORDER.indexOf(alert.mode),
  alert.stage === "prepare",
  -rankOf(alert.intensity),
]);

function combine(copies) {
  const [strongest] = copies.sort(strongerFirst);
  const peers = copies.filter((copy) => copy.stage === strongest.stage);
  const classes = peers.map((copy) => copy.long_period_class).filter(Number.isInteger);
  const highest = classes.length ? Math.max(...classes) : null;
  return {
    ...strongest,
    warning: peers.some((copy) => copy.warning),
    warned_anywhere: peers.some((copy) => copy.warned_anywhere),
    warned_prefectures: [...new Set(peers.flatMap((copy) => copy.warned_prefectures ?? []))],
    low_accuracy: peers.every((copy) => copy.low_accuracy),
    long_period_class: highest,
    long_period_or_more: peers.some((copy) => copy.long_period_class === highest && copy.long_period_or_more),
    ends_at: peers.map((copy) => copy.ends_at).sort((a, b) => Date.parse(b) - Date.parse(a))[0],
    // It grows whenever any server acts.
    revision: peers.reduce((sum, copy) => sum + copy.revision, 0),
  };
}

export class AlertMerger {
  #cancelled = new Set();

  /** `sources` are `{alerts, live}`, the most trusted first. Returns the alerts, the worst first. */
  merge(sources, now) {
    const events = new Map();
    for (const { alerts, live } of sources) {
      for (const alert of alerts) {
        const event = eventOf(alert);
        if (alert.stage === "cancelled") this.#cancelled.add(event);
        // A server that is out of reach cannot end its alert, nor cancel it.
        const over = !live && Date.parse(alert.ends_at) <= now;
        const outdated = alert.stage !== "cancelled" && this.#cancelled.has(event);
        if (!over && !outdated) events.set(event, [...(events.get(event) ?? []), alert]);
      }
    }
    if (this.#cancelled.size > CANCELLATIONS_KEPT) this.#cancelled.delete(this.#cancelled.values().next().value);
    return [...events.values()].map(combine).sort(worstFirst);
  }
}
