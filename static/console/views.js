// The counters above the list, each of which shows its own sites.

import { element, setText } from "./elements.js";
import { byNeedOfInspection, byUrgency, rankOf } from "./standing.js";
import { count, say } from "./words.js";

export const VIEWS = {
  all: { label: say("すべて", "All sites"), has: () => true, caption: say("緊急度の高い順", "Most urgent first") },
  alerting: {
    label: say("報知中", "Alerting"),
    tone: "bad",
    has: ({ standing }) => standing.running,
    caption: say("予想震度の大きい順", "Strongest forecast first"),
  },
  unconfirmed: {
    label: say("表示未確認", "Not shown"),
    tone: "caution",
    has: ({ standing }) => standing.running?.shown_by.length === 0,
    caption: say("報知を表示したと応答した端末がない拠点", "Alerting, but no display has confirmed it"),
  },
  press: {
    label: say("操作待ち", "To press"),
    tone: "bad",
    has: ({ standing }) => standing.press,
    caption: say("人の操作を待っている出力", "Outputs that wait for a person"),
  },
  help: {
    label: say("支援要請", "Need help"),
    tone: "bad",
    has: ({ standing }) => standing.help,
    caption: say("対応済みにするか、拠点が回答を変えるまで残ります", "Until handled, or answered otherwise"),
  },
  unanswered: {
    label: say("未回答", "No answer"),
    tone: "caution",
    has: ({ standing }) => standing.asked && !standing.answer && !standing.running,
    caption: say("揺れの後、安否の回答がない拠点", "Not heard from since the shaking"),
  },
  inspect: {
    label: say("点検の順", "Inspect"),
    tone: "note",
    has: ({ observed }) => rankOf(observed?.intensity) > 0,
    order: byNeedOfInspection,
    caption: say("支援要請、次に観測震度の大きい順", "Calls for help, then by observed intensity"),
  },
  trouble: {
    label: say("端末異常", "Display fault"),
    tone: "caution",
    has: ({ standing }) => standing.trouble,
    caption: say("オフライン、または音の出ない端末がある拠点", "With a display that is offline or mute"),
  },
};

export class Views {
  chosen;
  #buttons = new Map();

  constructor(container, chosen, onChoice) {
    this.chosen = Object.hasOwn(VIEWS, chosen) ? chosen : "all";
    for (const [name, { label }] of Object.entries(VIEWS)) {
      const button = element("button", element("b", "–"), element("span", label));
      button.type = "button";
      button.dataset.view = name;
      button.addEventListener("click", () => {
        this.chosen = name;
        onChoice();
      });
      this.#buttons.set(name, container.appendChild(button));
    }
  }

  /** Counts these sites, and returns those of the chosen view in its order. */
  choose(sites) {
    let chosen;
    for (const [name, view] of Object.entries(VIEWS)) {
      const own = sites.filter(view.has);
      const button = this.#buttons.get(name);
      setText(button.firstChild, count(own.length));
      // Red is kept for what is real.
      const onlyDrills = view.tone === "bad" && own.every((site) => view.has(site).mode !== "real");
      button.className = own.length ? (onlyDrills ? "drill" : (view.tone ?? "")) : "none";
      button.setAttribute("aria-pressed", name === this.chosen);
      if (name === this.chosen) chosen = own.sort(view.order ?? byUrgency);
    }
    return chosen;
  }
}
