// Decides when sound starts anew: only when what the screen says has changed.

import { eventOf, rankOf } from "./merge.js";
import { isStrong, script, swaysLong } from "./script.js";

const DRIFT_MS = 300;

/** What the screen makes of an alert, as numbers that rise when it gets worse. */
function severity(alert, numbers) {
  if (!numbers) return [Number(isStrong(alert)), Number(swaysLong(alert))];
  return [rankOf(alert.intensity), alert.long_period_class ?? 0];
}

export class Announcer {
  #speaker;
  #clips;
  /** The alert on the screen, and the worst that has been announced of it. */
  #current = null;
  /** What is on the audio clock. */
  #plan = null;

  constructor(speaker, clips) {
    this.#speaker = speaker;
    this.#clips = clips;
  }

  /** Follows the alert that fills the screen, if any. Returns whether it is news. */
  follow(alert, now, { numbers, countdown }) {
    const news = this.#isNews(alert, numbers);
    // A drill waits for its words, since a bare chime would pass for the real thing.
    const audible = alert && this.#speaker.able && (alert.mode === "real" || this.#clips.hasSpeech);
    if (news || !audible) {
      this.#speaker.stop();
      this.#plan = null;
    }
    if (audible) this.#schedule(alert, now, { numbers, countdown });
    return news;
  }

  get sounding() {
    return this.#plan !== null;
  }

  #isNews(alert, numbers) {
    const before = this.#current;
    this.#current = alert && { ...alert, levels: severity(alert, numbers), numbers };
    if (!alert) return false;
    if (!before || eventOf(before) !== eventOf(alert) || before.stage !== alert.stage) return true;
    if (alert.stage !== "alert" || before.numbers !== numbers) return false;

    const { levels } = this.#current;
    const rose = levels.some((level, index) => level > before.levels[index]);
    // A server that restarts may pass through a weaker state; coming back from it is no news.
    this.#current.levels = levels.map((level, index) => Math.max(level, before.levels[index]));
    this.#current.warning ||= before.warning;
    // Without a new revision the site's rules have only relabelled the alert.
    const acted = alert.revision > before.revision;
    return (rose && (acted || numbers)) || (acted && alert.warning && !before.warning);
  }

  #schedule(alert, now, options) {
    const { hasSpeech } = this.#clips;
    const terms = JSON.stringify([alert.arrival, alert.ends_at, options, hasSpeech]);
    const clockOffset = now - performance.now();
    const before = this.#plan;
    if (before?.terms === terms && Math.abs(clockOffset - before.clockOffset) < DRIFT_MS) return;

    const lengthOf = (name) => (this.#clips.get(name)?.seconds ?? 0) * 1000;
    const from = now + this.#speaker.dropPending() * 1000;
    // The opening keeps its words and its pace, whatever else moves.
    const opening = before?.opening ?? { warning: alert.warning, low_accuracy: alert.low_accuracy };
    let beganAt = before ? before.beganAt + clockOffset - before.clockOffset : now;
    // Speech that has only just arrived is taken up from after the chime.
    if (before && hasSpeech && !before.hasSpeech) beganAt = from - lengthOf("chime");

    const cues = script({ ...alert, ...opening }, { beganAt, lengthOf, ...options });
    const coming = before ? cues.filter(({ at }) => at >= from) : cues;
    this.#speaker.play(coming.map(({ name, at }) => ({ clip: this.#clips.get(name), inSeconds: (at - now) / 1000 })));
    this.#plan = { terms, clockOffset, beganAt, opening, hasSpeech };
  }
}
