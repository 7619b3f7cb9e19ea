// What an alert says. "警報" and "warning" are used only of JMA's own.

import { isStrong, swaysLong } from "./script.js";
import { MODES, say, shindoInWords } from "./words.js";

const labelled = (alert, text) => (MODES[alert.mode] ? `【${MODES[alert.mode]}】${text}` : text);

export function titleOf(alert) {
  if (alert.stage === "cancelled") return say("緊急地震速報 取消", "Early alert cancelled");
  if (alert.stage === "prepare") return say("地震の可能性（準備）", "Possible earthquake: prepare");
  if (alert.warning) return say("緊急地震速報（警報）", "JMA Earthquake Early Warning");
  if (alert.own_sensor) return say("揺れを検知（自社の地震計）", "Shaking detected by our own sensors");
  return say("緊急地震速報（予報）", "Earthquake forecast");
}

/** The headline, and the advice under it. */
export function actionOf(alert) {
  if (alert.stage === "cancelled") {
    return [
      say("速報は取り消されました", "The alert is cancelled"),
      say("先ほどの速報は無効です。", "The earlier alert no longer applies."),
    ];
  }
  if (alert.stage === "prepare") {
    return [
      say("揺れに備えてください", "Be ready for shaking"),
      say("まだ確かな情報ではありません。続報に注意。", "This is not confirmed yet. Watch for more."),
    ];
  }
  return [
    isStrong(alert) ? say("強い揺れに警戒", "Strong shaking: take cover") : say("揺れに注意", "Expect shaking"),
    say("頭を守り、安全な場所で身を低く", "Get low, protect your head, hold on"),
  ];
}

/** `hasArea` is false for a site that cannot tell whether a warning covers it. */
export function warningOf(alert, hasArea) {
  if (alert.stage === "cancelled" || !(alert.warning || alert.warned_anywhere)) return "";
  const places = alert.warned_prefectures?.join(say("・", ", "));
  let text = say("気象庁の警報が出ています", "JMA has issued a warning");
  if (alert.warning) text = say("この地域に気象庁の警報", "JMA's warning covers this site");
  else if (hasArea) text = say("他の地域に気象庁の警報", "JMA's warning is for other areas");
  return places ? `${text}${say("：", ": ")}${places}` : text;
}

export function sourceOf({ source }, numbers) {
  if (!source?.name) return "";
  if (source.assumed) return say(`${source.name}付近で揺れを検知`, `Shaking detected near ${source.name}`);
  const { magnitude, depth_km: depth } = numbers ? source : {};
  return [
    say(`震源 ${source.name}`, `Epicentre ${source.name}`),
    Number.isFinite(magnitude) && `M${magnitude.toFixed(1)}`,
    Number.isFinite(depth) && say(`深さ${Math.round(depth)}km`, `${Math.round(depth)} km deep`),
  ]
    .filter(Boolean)
    .join("　");
}

function longPeriodOf(alert, numbers) {
  const level = alert.long_period_class;
  if (!numbers) return swaysLong(alert) && say("長く大きな揺れに注意", "Long, large swaying");
  if (alert.long_period_or_more && level > 0) {
    return say(`長周期地震動 階級${level}以上`, `Long-period class ${level} or more`);
  }
  if (level === 0) return say("長周期地震動 階級1未満", "Long-period: under class 1");
  return level > 0 && say(`長周期地震動 階級${level}`, `Long-period class ${level}`);
}

/** Each is its text, and whether it is to stand out. */
export function labelsOf(alert, numbers) {
  if (alert.stage === "cancelled") return [];
  const methods = {
    hypocentre: say("震源からの予想", "From the hypocentre"),
    plum: say("周辺の揺れからの予想（PLUM法）", "From nearby shaking (PLUM)"),
    area: say("気象庁の区域の予想", "JMA's forecast for the area"),
  };
  return [
    [longPeriodOf(alert, numbers), swaysLong(alert)],
    [alert.low_accuracy && say("精度の低い情報", "Low accuracy"), true],
    [alert.deep && say("深発地震：予想の誤差が大きい", "Deep earthquake: less certain"), true],
    [methods[alert.basis], false],
  ].filter(([text]) => text);
}

/** One line, for a second earthquake, a notification or a screen reader. */
export function summaryOf(alert, numbers) {
  const stated = numbers && alert.stage === "alert" && alert.intensity;
  const intensity = stated && say("予想", "forecast ") + shindoInWords(alert.intensity, alert.or_more);
  return labelled(alert, [titleOf(alert), intensity, alert.source?.name].filter(Boolean).join("　"));
}
