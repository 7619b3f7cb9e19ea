// What is played for an alert, and when. Times are the server's, in milliseconds.

import { rankOf } from "./merge.js";

const COUNT_FROM = 10;
const BREATH_MS = 150;
const PAUSE_BETWEEN_CALLS_MS = 2500;
// An absurd time must not hang the page.
const LONGEST_HOLD_MS = 3_600_000;

/** What JMA calls 強い揺れ. An unknown intensity, or one with no upper bound, is not a weak one. */
export function isStrong(alert) {
  return alert.warning || alert.or_more || alert.intensity === null || rankOf(alert.intensity) >= rankOf("5-");
}

export const swaysLong = (alert) => alert.long_period_class >= 3;

const labelOf = (alert) => alert.mode !== "real" && alert.mode;
const strengthOf = (alert) => (isStrong(alert) ? "strong" : "shaking");
const statesIntensity = (alert, numbers) => numbers && rankOf(alert.intensity) > 0;

/** Cues, `{name, at}`, one after another. `lengthOf(name)` is in milliseconds, and 0 for a missing clip. */
class Timeline {
  cues = [];

  constructor(from, lengthOf) {
    this.free = from;
    this.lengthOf = lengthOf;
  }

  /** Adds all of them, or none if they would not end in time. */
  add(names, before = Infinity) {
    const clips = names.filter((name) => name && this.lengthOf(name));
    const length = clips.reduce((sum, name) => sum + this.lengthOf(name) + BREATH_MS, 0);
    if (!clips.length || this.free + length > before) return false;
    for (const name of clips) {
      this.cues.push({ name, at: this.free });
      this.free += this.lengthOf(name) + BREATH_MS;
    }
    return true;
  }

  repeat(names, before) {
    const until = Math.min(before, this.free + LONGEST_HOLD_MS);
    while (this.add(names, until)) this.free = Math.min(this.free + PAUSE_BETWEEN_CALLS_MS, until);
  }
}

/** What nothing but other news may cut short. With `wordsOnly`, the chime has sounded already. */
export function opening(alert, from, { numbers, lengthOf, wordsOnly }) {
  const label = labelOf(alert);
  let tone = "notice";
  let words = alert.stage === "cancelled" ? ["cancelled"] : ["prepare", "low_accuracy"];
  if (alert.stage === "alert") {
    tone = alert.warning && !label ? "warning_chime" : "chime";
    words = [
      alert.warning ? "warning" : "earthquake",
      ...(statesIntensity(alert, numbers)
        ? [`intensity_${alert.intensity}`, alert.or_more && "or_more"]
        : [strengthOf(alert)]),
      alert.low_accuracy && "low_accuracy",
    ];
  }
  const timeline = new Timeline(from, lengthOf);
  timeline.add([label, !wordsOnly && tone, ...words]);
  return timeline.cues;
}

/** The rest, up to the end of the hold: advice, the countdown, the arrival and the repeated call. */
export function sequel(alert, from, { now, numbers, countdown, lengthOf }) {
  if (alert.stage !== "alert") return [];
  const timeline = new Timeline(from, lengthOf);
  // With no speech, the chime has to do.
  const call = (phrase) => [labelOf(alert), lengthOf(phrase) ? phrase : "chime"];
  let advice = [
    !alert.arrival && !alert.arrived && "imminent",
    statesIntensity(alert, numbers) && strengthOf(alert),
    swaysLong(alert) && "long_period",
  ];

  const arrival = Date.parse(alert.arrival);
  if (arrival > now) {
    const counted = numbers && countdown && lengthOf("count_1") ? COUNT_FROM : 0;
    const countFrom = arrival - counted * 1000;
    advice = advice.filter((name) => !timeline.add([name], countFrom));
    timeline.repeat(call("protect"), countFrom);
    for (let left = counted; left > 0; left--) {
      const at = arrival - left * 1000;
      if (at >= timeline.free) timeline.cues.push({ name: `count_${left}`, at });
    }
    timeline.free = Math.max(timeline.free, arrival);
    timeline.add(["arrival"]);
  }
  timeline.add(advice);
  timeline.repeat(call("stay_safe"), Date.parse(alert.ends_at) || 0);
  return timeline.cues;
}
