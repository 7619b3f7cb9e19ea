// The badges and buttons that the list and a site's details share.

import { badge, drillBadge, requestButton } from "./elements.js";
import { drillName, say } from "./words.js";

export function alertBadges(alert) {
  if (alert.stage === "cancelled") return [drillBadge(alert.mode), badge("", say("取消", "Cancelled"))];
  const swaying = `${alert.long_period_class}${alert.long_period_or_more ? say("以上", " or more") : ""}`;
  return [
    drillBadge(alert.mode),
    alert.warning && badge("warned", say("気象庁の警報", "JMA warning")),
    alert.stage === "prepare" && badge("caution", say("準備", "Prepare")),
    alert.low_accuracy && badge("caution", say("低精度", "Low accuracy")),
    alert.long_period_class > 0 && badge("", `${say("長周期 階級", "Long period ")}${swaying}`),
  ];
}

export function answerBadge(answer) {
  if (!answer) return badge("caution", say("未回答", "No answer"));
  if (answer.status === "safe") return badge("good", say("全員無事", "All safe"));
  return answer.handled
    ? badge("", say("支援要請・対応済み", "Help: handled"))
    : badge("help", say("支援要請", "Needs help"));
}

const labelled = (mode, text) => (drillName(mode) ? `[${drillName(mode)}] ${text}` : text);

export function pressButton(site, { output, name, mode }) {
  const request = { type: "press", site: site.code, output };
  const button = requestButton("danger", labelled(mode, say(`作動：${name}`, `Operate: ${name}`)), request);
  button.title = button.textContent;
  return button;
}

export function handledButton(site, { mode, at }) {
  const request = { type: "handled", site: site.code, mode, at };
  return requestButton("handled", say("対応済みにする", "Mark handled"), request);
}
