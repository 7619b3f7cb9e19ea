// What the site's staff are asked: notices to opt in to, and outputs that wait for a press.
// A button works only while a server is there to hear it, and shows only what that server has confirmed.

import { element, list } from "./dom.js";
import { MODES, moment, say } from "./words.js";

function optInButtons({ id, opt_in: { mode, accepted } }, send) {
  const choices = [
    [true, mode === "test" ? say("試験を受ける", "Take the test") : say("参加する", "Take part")],
    [false, mode === "test" ? say("受けない", "Stay out") : say("参加しない", "Stay out")],
  ];
  const buttons = choices.map(([accept, text]) => {
    const onclick = () => send({ type: "opt_in", notice: id, accept });
    const button = element("button", { disabled: !send, onclick }, text);
    button.setAttribute("aria-pressed", accepted === accept);
    return button;
  });
  return element("div", { className: "choices" }, ...buttons);
}

function noticeCard(notice, send) {
  const until = notice.until ? say(` · ${moment(notice.until)} まで`, ` · until ${moment(notice.until)}`) : "";
  return element(
    "section",
    { className: "panel" },
    element("h2", {}, say("お知らせ", "Notice") + until),
    element("p", { className: "name" }, notice.title),
    element("p", { className: "detail" }, notice.body),
    notice.opt_in && optInButtons(notice, notice.enabled && send),
  );
}

export class Requests {
  #mayAct;
  #live = [];

  constructor(mayAct) {
    this.#mayAct = mayAct;
  }

  /** `links` has the most trusted first. */
  update(links) {
    this.#live = this.#mayAct ? links.filter((link) => link.live) : [];
    const notices = (links[0].state?.notices ?? []).map((notice) => ({ ...notice, enabled: this.#live.length > 0 }));
    list("notices", notices, (notice) => noticeCard(notice, (message) => this.#live[0].send(message)));

    const waiting = this.#live.flatMap((link) => link.state.pending_outputs ?? []);
    const outputs = new Map(waiting.map((pending) => [pending.output, pending]));
    list("outputs", [...outputs.values()], ({ output, name, mode }) => {
      const text = (MODES[mode] && `【${MODES[mode]}】`) + say(`${name}を作動させる`, `Activate ${name}`);
      return element("button", { onclick: () => this.#press(output) }, text);
    });
  }

  #press(output) {
    const waits = (link) => link.state.pending_outputs?.some((pending) => pending.output === output);
    this.#live.find(waits)?.send({ type: "press", output });
  }
}
