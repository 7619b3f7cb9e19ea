// Wording that several parts of the display share.

const JAPANESE = document.documentElement.lang.startsWith("ja");

export const say = (japanese, english) => (JAPANESE ? japanese : english);

export function shindo(intensity) {
  return say(intensity.replace("-", "弱").replace("+", "強"), intensity.replace("-", "−"));
}

export function shindoInWords(intensity, orMore) {
  const value = shindo(intensity);
  return say(`震度${value}${orMore ? "以上" : ""}`, `intensity ${value}${orMore ? " or more" : ""}`);
}

export const MODES = { real: "", training: say("訓練", "DRILL"), test: say("試験", "TEST") };

function inJapanTime(options) {
  const locale = say("ja-JP", "en-GB");
  return new Intl.DateTimeFormat(locale, { timeZone: "Asia/Tokyo", hourCycle: "h23", ...options }).format;
}

const MINUTE = { hour: "2-digit", minute: "2-digit" };
const dayAndMinute = inJapanTime({ month: "short", day: "numeric", ...MINUTE });

export const timeOfDay = inJapanTime({ ...MINUTE, second: "2-digit" });
export const fullDate = inJapanTime({ dateStyle: "full" });
export const moment = (iso) => dayAndMinute(new Date(iso));
