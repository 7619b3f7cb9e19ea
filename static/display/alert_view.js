// The screen during an alert.

import { byId, element, list, mark, show, write } from "./dom.js";
import { actionOf, labelsOf, sourceOf, summaryOf, titleOf, warningOf } from "./alert_text.js";
import { MODES, say, shindo } from "./words.js";

/** Chooses the colours. A drill never has those of the real thing. */
function toneOf(alert) {
  if (alert.stage === "cancelled") return "cancelled";
  if (alert.mode !== "real") return alert.mode;
  if (alert.stage === "prepare") return "prepare";
  return alert.warning ? "warning" : "forecast";
}

function showIntensity(alert) {
  const [figure, suffix] = alert.intensity ? shindo(alert.intensity) : "?";
  mark(byId("intensity"), "intensity", alert.intensity ?? "");
  write("intensity-figure", figure);
  write("intensity-suffix", suffix);
  write("intensity-note", alert.intensity ? alert.or_more && say("以上", "or more") : say("不明", "unknown"));
}

function showCountdown(alert, now) {
  const left = Math.ceil((Date.parse(alert.arrival) - now) / 1000);
  const counting = left > 0;
  const arrived = left <= 0 || alert.arrived;
  show("counting", counting);
  write("seconds", counting && String(left));
  mark(byId("seconds"), "digits", String(left).length);
  write("countdown-caption", counting ? say("揺れの到達まで", "Shaking in") : say("この拠点の揺れ", "Shaking"));
  write("arrival", !counting && (arrived ? say("到達と推定", "Due now") : say("まもなく到達", "Imminent")));
  write("arrival-note", !counting && arrived && say("身を守り続ける", "Stay under cover"));
}

export function showAlerts(alerts, now, { numbers, hasArea }) {
  const [alert, ...others] = alerts;
  mark(document.body, "stage", alert?.stage ?? "idle");
  mark(document.body, "tone", alert ? toneOf(alert) : "");
  show("idle", !alert);
  show("alert", alert);
  if (!alert) return;

  const [action, advice] = actionOf(alert);
  write("mode", MODES[alert.mode]);
  write("alert-title", titleOf(alert));
  write("action", action);
  write("advice", alert.mode === "real" ? advice : notReal(alert) + (alert.stage === "alert" ? advice : ""));

  const figures = numbers && alert.stage === "alert";
  show("figures", figures);
  mark(byId("alert"), "figures", figures);
  if (figures) {
    showIntensity(alert);
    showCountdown(alert, now);
  }
  const imminent = alert.stage === "alert" && !numbers && !alert.arrival && !alert.arrived;
  write("imminent", imminent && say("まもなく到達", "Imminent"));
  write("warning", warningOf(alert, hasArea));
  write("source", sourceOf(alert, numbers && alert.stage !== "prepare"));
  list("labels", labelsOf(alert, numbers), ([text, strong]) =>
    element("li", { className: strong ? "strong" : "" }, text),
  );
  list(
    "others",
    others.map((other) => say("別の地震：", "Also: ") + summaryOf(other, numbers)),
  );
  show("stop-test", alert.local);
}

function notReal(alert) {
  if (alert.local) return say("この端末だけの試験です。", "A test of this display alone. ");
  return alert.mode === "test"
    ? say("これは試験です。", "This is a test. ")
    : say("これは訓練です。", "This is a drill. ");
}
