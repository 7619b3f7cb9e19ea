// "All safe" or "need help". An answer is kept, also across a reload, until a server shows that it has it.

import { byId, mark, show, write } from "./dom.js";
import { eventOf, rankOf } from "./merge.js";
import { keep, recall } from "./storage.js";
import { moment, say } from "./words.js";

const ASKED_FOR_MS = 24 * 3_600_000;
const RESEND_MS = 5000;
const STATUSES = { safe: say("全員無事", "All safe"), help: say("支援が必要", "Need help") };

/** The last alert; or an earthquake that was felt here since, with no alert. */
function eventToAnswer({ last_event: last, observed }) {
  const felt = observed && rankOf(observed.intensity) >= rankOf("4") && { ...observed, mode: "real" };
  const since = felt && (!last || (eventOf(last) !== eventOf(felt) && Date.parse(felt.at) > Date.parse(last.at)));
  return since ? felt : last;
}

export class Answers {
  #unsent = recall("answer");
  #sentAt = -Infinity;
  #tries = 0;
  #event = null;

  constructor(listener) {
    for (const status of Object.keys(STATUSES)) {
      byId(`answer-${status}`).onclick = () => {
        const { event_id, mode } = this.#event;
        this.#hold({ event_id, mode, status, note: byId("note").value.trim(), givenAt: Date.now() });
        byId("note").value = "";
        listener();
      };
    }
  }

  get beingWritten() {
    return byId("note").value !== "" && !byId("answer").hidden;
  }

  /** `links` has the most trusted first. */
  update(links, now) {
    this.#deliver(links.filter((link) => link.live));
    const event = links[0].state && eventToAnswer(links[0].state);
    if (event && this.#event && eventOf(event) !== eventOf(this.#event) && !this.#unsent) byId("note").value = "";
    this.#event = event;
    show("answer", event && !event.cancelled && now - Date.parse(event.at) < ASKED_FOR_MS);
    if (!event) return;

    const unsent = this.#unsent;
    const answer = unsent ?? event.answer;
    for (const status of Object.keys(STATUSES))
      byId(`answer-${status}`).setAttribute("aria-pressed", answer?.status === status);
    mark(byId("answer-state"), "unsent", Boolean(unsent));
    const progress = unsent
      ? say("まだ届いていません。送信を続けます", "Not delivered yet; still trying")
      : answer && say(`${moment(answer.at)} に報告済み`, `Reported ${moment(answer.at)}`);
    write("answer-state", answer && [STATUSES[answer.status], progress, answer.note].filter(Boolean).join(" · "));
  }

  #hold(answer) {
    this.#unsent = answer;
    this.#sentAt = -Infinity;
    this.#tries = 0;
    keep("answer", answer);
  }

  #deliver(live) {
    if (!this.#unsent) return;
    const { givenAt, ...answer } = this.#unsent;
    const arrived = live.some(({ state: { last_event: event } }) => {
      const same = event?.answer?.status === answer.status && (event.answer.note ?? "") === answer.note;
      return same && eventOf(event) === eventOf(answer);
    });
    if ((arrived && this.#tries) || Date.now() - givenAt > ASKED_FOR_MS) {
      this.#hold(null);
    } else if (live.length && performance.now() - this.#sentAt > RESEND_MS) {
      // To one server at a time, so that it is recorded once.
      live[this.#tries++ % live.length].send({ type: "answer", ...answer });
      this.#sentAt = performance.now();
    }
  }
}
