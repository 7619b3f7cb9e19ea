// The fleet as the stream describes it. See docs/console.md.

import { say } from "./words.js";

export const eventKey = ({ mode, event_id: id }) => `${mode} ${id}`;

/** Finds "ﾄｳｷｮｳ", "とうきょう" and "トウキョウ" alike. */
export function searchable(text) {
  const folded = text.normalize("NFKC").toLowerCase();
  return folded.replace(/[ぁ-ゖ]/g, (kana) => String.fromCharCode(kana.charCodeAt(0) + 0x60));
}

/** Parsed once here, not at every look at 10,000 sites. */
function parseTimes({ alerts, answers, last_event: lastEvent, observed }) {
  for (const alert of alerts ?? []) alert.arrivalMs = Date.parse(alert.arrival);
  for (const dated of [...(answers ?? []), lastEvent, observed]) if (dated) dated.atMs = Date.parse(dated.at);
}

export class Fleet {
  /** In the server's order, which is that of each earthquake's forecast. */
  sites = [];
  events = [];
  groups = [];
  health = null;
  partial = false;
  mayAct = false;
  #byCode = new Map();

  site(code) {
    return this.#byCode.get(code);
  }

  apply(message) {
    if (message.type === "state") this.#replace(message);
    for (const change of message.sites ?? []) {
      // An aftershock must not hide the main shock from those who choose where to inspect.
      if (change.observed?.strongest) change.observed = change.observed.strongest;
      parseTimes(change);
      Object.assign(this.#byCode.get(change.code), change);
    }
    if (message.events) {
      const known = new Map(this.events.map((event) => [eventKey(event), event]));
      this.events = message.events.map((event) =>
        event.issued_at ? { ...event, issuedMs: Date.parse(event.issued_at) } : known.get(eventKey(event)),
      );
    }
    if ("health" in message) this.health = message.health;
    if ("partial" in message) this.partial = message.partial;
  }

  #replace(state) {
    this.mayAct = state.may_act;
    this.sites = state.sites.map(({ code, name, group }, place) => ({
      place,
      text: searchable(`${name} ${code} ${group}`),
      alerts: null,
      displays: null,
      answers: null,
      last_event: null,
      observed: null,
      pending_outputs: null,
      standing: null,
    }));
    this.#byCode = new Map(state.sites.map(({ code }, place) => [code, this.sites[place]]));
    const groups = new Set(state.sites.map((site) => site.group).filter(Boolean));
    this.groups = [...groups].sort(new Intl.Collator(say("ja", "en")).compare);
  }
}
