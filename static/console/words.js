// The console's wording, in the page's language.

const JAPANESE = document.documentElement.lang.startsWith("ja");
const DAY_MS = 86_400_000;

export const say = (japanese, english) => (JAPANESE ? japanese : english);

const inJapan = (options) =>
  new Intl.DateTimeFormat(say("ja-JP", "en-GB"), { timeZone: "Asia/Tokyo", hourCycle: "h23", ...options });
const HOURS = { hour: "2-digit", minute: "2-digit" };
const CLOCK = inJapan({ ...HOURS, second: "2-digit" });
const TIME = inJapan(HOURS);
const DATE = inJapan({ month: "short", day: "numeric", ...HOURS });

export const clockTime = (ms) => CLOCK.format(ms);

/** With the date, unless it is within the last half day. */
export function when(iso, now) {
  const ms = Date.parse(iso);
  return (now - ms < DAY_MS / 2 ? TIME : DATE).format(ms);
}

export const count = (number) => number.toLocaleString("en");

export function shindo(intensity) {
  if (!intensity) return "—";
  return say(intensity.replace("-", "弱").replace("+", "強"), intensity);
}

/** Null for a real earthquake. */
export const drillName = (mode) => ({ training: say("訓練", "DRILL"), test: say("試験", "TEST") })[mode] ?? null;

export const placeName = (name) => name || say("震源不明", "Location unknown");

export function displayName({ key, name }) {
  return name || `${say("端末", "Display")} ${key.split(":")[1]}`;
}

export function faultName(fault) {
  const names = { clock: say("時計のずれ", "Clock wrong"), silent_socket: say("通信が不安定", "Link unsteady") };
  return Object.hasOwn(names, fault) ? names[fault] : fault;
}

export function observedBasis({ basis, station, distance_km: km }) {
  const distance = Number.isFinite(km) ? ` (${km.toFixed(1)} km)` : "";
  return {
    station: `${station ?? say("観測点", "Station")}${distance}`,
    area: say("区域の最大値", "Largest in the area"),
    sensor: say("自社の地震計", "Own sensor"),
    staff: say("担当者の入力", "Entered by staff"),
  }[basis];
}

/** The number, if there is one, and the words beside it. */
export function timeLeft({ arrivalMs, arrived, basis }, now) {
  if (arrived || arrivalMs <= now) return ["", say("到達", "Arrived")];
  if (arrivalMs > now) return [String(Math.floor((arrivalMs - now) / 1000)), say("秒", "s")];
  return ["", basis === "plum" ? say("まもなく", "Imminent") : ""];
}
