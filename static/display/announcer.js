// Decides when sound starts anew: only when what the screen says has changed.

import { eventOf, rankOf } from "./merge.js";
import { isStrong, opening, sequel, swaysLong } from "./script.js";

const DRIFT_MS = 300;
// Long enough for the chime, if that much could be played.
const RETRY_MS = 3000;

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
  #failure = null;

  constructor(speaker, clips) {
    this.#speaker = speaker;
    this.#clips = clips;
  }

  /** Follows the alert that fills the screen, if any. Returns whether it is news. */
  follow(alert, numbers) {
    const news = this.#isNews(alert, numbers);
    if (news) this.#stop();
    return news;
  }

  /** Sounds the alert that was last followed. It throws for as long as that fails. */
  sound(alert, now, settings) {
    // A drill waits for its words, since a bare chime would pass for the real thing.
    const audible = alert && this.#speaker.able && (alert.mode === "real" || this.#clips.hasSpeech);
    if (!audible || performance.now() >= this.#failure?.retryAt) this.#stop();
    if (this.#failure) throw this.#failure.error;
    try {
      if (audible) this.#schedule(alert, now, settings);
    } catch (error) {
      this.#failure = { error, retryAt: performance.now() + RETRY_MS };
      throw error;
    }
  }

  get sounding() {
    return this.#plan !== null && !this.#failure;
  }

  #stop() {
    this.#plan = this.#failure = null;
    this.#speaker.stop();
  }

  #isNews(alert, numbers) {
    const before = this.#current;
    this.#current = alert && { ...alert, levels: severity(alert, numbers), numbers };
    if (!alert) return false;
    if (!before || eventOf(before) !== eventOf(alert) || before.stage !== alert.stage) return true;
    if (alert.stage !== "alert" || before.numbers !== numbers) return false;

    const { levels } = this.#current;
    const rose = levels.some((level, index) => level > before.levels[index]);
    const stronger = numbers && levels[0] > before.levels[0];
    // A server that restarts may pass through a weaker state; coming back from it is no news.
    this.#current.levels = levels.map((level, index) => Math.max(level, before.levels[index]));
    this.#current.warning ||= before.warning;
    const warned = alert.warning && !before.warning;
    // With no new revision, a warning or a long-period class is a label: the site's rules say not to sound for it.
    return stronger || ((rose || warned) && alert.revision > before.revision);
  }

  #schedule(alert, now, settings) {
    const { hasSpeech } = this.#clips;
    const terms = JSON.stringify([alert.arrival, alert.ends_at, settings, hasSpeech]);
    const clockOffset = now - performance.now();
    const before = this.#plan;
    if (before?.terms === terms && Math.abs(clockOffset - before.clockOffset) < DRIFT_MS) return;
    this.#plan = { terms, clockOffset, hasSpeech };

    const lengthOf = (name) => (this.#clips.get(name)?.seconds ?? 0) * 1000;
    const options = { ...settings, now, lengthOf, wordsOnly: Boolean(before) };
    const play = (part, firm) => {
      const from = now + this.#speaker.dropLoose() * 1000;
      for (const { name, at } of part(alert, from, options)) {
        this.#speaker.play(this.#clips.get(name), (at - now) / 1000, firm);
      }
    };
    if (!before || hasSpeech !== before.hasSpeech) play(opening, true);
    play(sequel, false);
  }
}
