// What is played for an alert, and when. Times are the server's, in milliseconds.

import { rankOf } from "./merge.js";

const COUNT_FROM = 10;
const BREATH_MS = 150;
const PAUSE_BETWEEN_CALLS_MS = 2500;

/** What JMA calls 強い揺れ. An unknown intensity is not a weak one. */
export function isStrong(alert) {
  return alert.warning || alert.intensity === null || rankOf(alert.intensity) >= rankOf("5-");
}

export const swaysLong = (alert) => alert.long_period_class >= 3;

/** The words that nothing may cut short, and those that the countdown may. */
function opening(alert, numbers) {
  const label = alert.mode !== "real" && alert.mode;
  if (alert.stage === "cancelled") return [[label, "notice", "cancelled"], []];
  if (alert.stage === "prepare") return [[label, "notice", "prepare", "low_accuracy"], []];
  const stated = numbers && rankOf(alert.intensity) > 0;
  const strength = isStrong(alert) ? "strong" : "shaking";
  return [
    [
      label,
      alert.warning && !label ? "warning_chime" : "chime",
      alert.warning ? "warning" : "earthquake",
      stated ? `intensity_${alert.intensity}` : strength,
      stated && alert.or_more && "or_more",
      alert.low_accuracy && "low_accuracy",
    ],
    [!alert.arrival && !alert.arrived && "imminent", stated && strength, swaysLong(alert) && "long_period"],
  ];
}

/** Returns `{name, at}` for each cue. `lengthOf(name)` is in milliseconds, and 0 for a missing clip. */
export function script(alert, { beganAt, numbers, countdown, lengthOf }) {
  const cues = [];
  let free = beganAt;
  /** Plays these one after another, if all of them end in time. */
  const add = (names, before = Infinity) => {
    const clips = names.filter((name) => name && lengthOf(name));
    const length = clips.reduce((sum, name) => sum + lengthOf(name) + BREATH_MS, 0);
    if (!clips.length || free + length > before) return false;
    for (const name of clips) {
      cues.push({ name, at: free });
      free += lengthOf(name) + BREATH_MS;
    }
    return true;
  };
  const call = (phrase, before) => {
    // With no speech, the chime has to do.
    const names = [alert.mode !== "real" && alert.mode, lengthOf(phrase) ? phrase : "chime"];
    while (add(names, before)) free = Math.min(free + PAUSE_BETWEEN_CALLS_MS, before);
  };

  const [essential, further] = opening(alert, numbers);
  add(essential);
  if (alert.stage !== "alert") return cues;

  const arrival = Date.parse(alert.arrival);
  let unsaid = further;
  if (arrival > beganAt) {
    const counted = numbers && countdown && lengthOf("count_1") ? COUNT_FROM : 0;
    const countFrom = arrival - counted * 1000;
    unsaid = further.filter((name) => !add([name], countFrom));
    call("protect", countFrom);
    for (let left = counted; left > 0; left--) {
      if (arrival - left * 1000 >= free) cues.push({ name: `count_${left}`, at: arrival - left * 1000 });
    }
    free = Math.max(free, arrival);
    add(["arrival"]);
  }
  add(unsaid);
  call("stay_safe", Date.parse(alert.ends_at) || 0);
  return cues;
}
