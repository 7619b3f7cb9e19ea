// The console's wording, in the page's language.

import { MODES, moment, say, timeOfDay } from "../display/words.js";

export { say, shindo, timeOfDay } from "../display/words.js";

const HALF_DAY_MS = 43_200_000;
const FAULTS = new Map([
  ["clock", say("端末の時計のずれ", "Own clock is off")],
  ["silent_socket", say("通信が途絶えた", "Link went silent")],
  ["slow_link", say("通信が遅い", "Slow link")],
  ["server_lost", say("一部のサーバーに未接続", "One server lost")],
  ["no_speech", say("音声なし", "No speech")],
  ["bad_sound", say("報知音を再生できない", "Uploaded sound fails")],
  ["no_copy", say("画面を保存できない", "Page not saved")],
  ["page_error", say("画面のエラー", "Page error")],
]);

/** With the date, unless it was in the last half day. */
export const when = (iso, now) => (now - Date.parse(iso) < HALF_DAY_MS ? timeOfDay(Date.parse(iso)) : moment(iso));

export const count = (number) => number.toLocaleString("en");

/** Empty for a real earthquake. */
export const drillName = (mode) => MODES[mode];

export const faultName = (fault) => FAULTS.get(fault) ?? fault;

export const placeName = (name) => name || say("震源不明", "Location unknown");

export function displayName({ key, name }) {
  return name || `${say("端末", "Display")} ${key.split(":")[1]}`;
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
