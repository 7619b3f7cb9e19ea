// One site's line in the list.

import { badge, drillBadge, element, intensityMark, setChildren, setText } from "./elements.js";
import { alertBadges, answerBadge, handledButton, pressButton } from "./labels.js";
import { answerTo, isFaulty } from "./standing.js";
import { observedBasis, say, timeLeft } from "./words.js";

const KINDS = {
  alert: say("予想", "forecast"),
  cancelled: say("取消", "cancelled"),
  ended: say("予想", "forecast"),
  forecast: say("予想", "forecast"),
  observed: say("観測", "observed"),
};

function displayBadges({ displays, standing }) {
  if (!displays) return [badge(standing.running ? "bad" : "", say("表示端末なし", "No display"))];
  const some = (test, tone, label) => {
    const number = displays.filter(test).length;
    return number > 0 && badge(tone, displays.length > 1 ? `${label} ${number}/${displays.length}` : label);
  };
  const shownBy = standing.running?.shown_by;
  return [
    shownBy?.length > 0 &&
      badge("good", `${say("表示済み", "Shown")} ${shownBy.length}/${Math.max(displays.length, shownBy.length)}`),
    shownBy?.length === 0 && displays.some((one) => one.online) && badge("caution", say("表示未確認", "Not shown")),
    some((one) => !one.online, "bad", say("オフライン", "Offline")),
    some((one) => one.sound === false, "caution", say("音が出ません", "Mute")),
    some(isFaulty, "caution", say("端末に異常", "Display fault")),
    !shownBy && !standing.trouble && element("span.fine", say("オンライン", "Online")),
  ];
}

function badgesOf(site, inspecting) {
  const { alert, running, press, help, asked, answer, kind, figure } = site.standing;
  const word = inspecting ? answerTo(site, site.observed, "real") : answer;
  const answers = help
    ? [help.mode !== alert?.mode && drillBadge(help.mode), answerBadge(help)]
    : (inspecting || (asked && (word || !running))) && [
        !inspecting && !alert && drillBadge(asked.mode),
        answerBadge(word),
      ];
  return [
    alert && drillBadge(alert.mode),
    answers,
    press && badge("help", say("操作待ち", "To press")),
    kind === "forecast" && !inspecting && [drillBadge(figure.mode), element("span.aside", say("報知なし", "No alert"))],
    displayBadges(site),
    alert && alertBadges(alert).slice(1),
    site.alerts?.length > 1 && badge("", say(`ほか${site.alerts.length - 1}件`, `+${site.alerts.length - 1} more`)),
    inspecting && element("span.aside", observedBasis(site.observed)),
  ].flat();
}

export class Row {
  item = element("li");
  #figure = element("div.figure");
  #title = element("div.title");
  #badges = element("div.badges");
  #action = element("div.action");
  #seconds = element("b");
  #unit = element("span");
  #counting = null;

  constructor(code) {
    this.item.dataset.site = code;
    const left = element("div.left", this.#seconds, this.#unit);
    this.item.append(this.#figure, element("div.about", this.#title, this.#badges), this.#action, left);
  }

  show(site, { mayAct, inspecting, selected }) {
    const { running, press, help, answer } = site.standing;
    const note = (help ?? answer)?.note;
    const { kind, figure } = inspecting ? { kind: "observed", figure: site.observed } : site.standing;
    const caption = figure?.or_more ? `${KINDS[kind]}${say("・以上", " ≥")}` : KINDS[kind];
    const health = site.displays ? (site.standing.trouble ? "trouble" : "fine") : "none";
    setChildren(
      this.#figure,
      figure ? [intensityMark(figure.intensity), element("small", caption)] : [element(`i.${health}`)],
    );
    setChildren(this.#title, [
      element("button.plain.name", site.name),
      note ? element("span.aside.note", note) : element("span.aside", site.group),
    ]);
    setChildren(this.#badges, badgesOf(site, inspecting));
    setChildren(this.#action, [mayAct && ((press && pressButton(site, press)) || (help && handledButton(site, help)))]);
    this.item.dataset.kind = kind ?? "";
    this.item.dataset.accent = help ? "help" : running ? (running.mode === "real" ? "alert" : "drill") : "";
    this.item.classList.toggle("selected", selected === site.code);
    this.#counting = kind === "alert" || kind === "forecast" ? figure : null;
  }

  /** `now` is null when the console is not live: a countdown that ran on would say that it is. */
  tick(now) {
    const [seconds, unit] = this.#counting && now ? timeLeft(this.#counting, now) : ["", ""];
    setText(this.#seconds, seconds);
    setText(this.#unit, unit);
  }
}
