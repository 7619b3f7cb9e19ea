// The screen between alerts, and the bars that say what is wrong.

import { byId, list, mark, show, write } from "./dom.js";
import { MODES, fullDate, moment, say, shindo, timeOfDay } from "./words.js";

export function showCondition({ able, refused, mute, reasons, cautions, notes }) {
  mark(document.body, "able", able);
  mark(document.body, "mute", mute);
  show("unable", !able);
  list("reasons", reasons);
  show("way-back", refused);
  show("mute", mute);
  show("able", able);
  write(
    "able-text",
    mute
      ? say("画面でのみお知らせできます", "Able to alert on screen only")
      : say("速報をお知らせできます", "Able to alert"),
  );
  list("cautions", cautions);
  list("notes", notes);
}

/** Left alone, an animation declares the page stopped. */
export function windBackStopSign() {
  for (const id of ["stopped", "frozen"]) {
    for (const animation of byId(id).getAnimations()) animation.currentTime = 0;
  }
}

function showIntensity(id, intensity, orMore) {
  mark(byId(id), "intensity", intensity ?? "");
  write(id, intensity && shindo(intensity) + (orMore ? say("以上", " or more") : ""));
}

function showLastEvent(event, numbers) {
  show("last-event", event);
  if (!event) return;
  showIntensity("last-intensity", numbers && !event.cancelled ? event.intensity : null);
  write("last-mode", MODES[event.mode]);
  write("last-name", event.name || say("震源不明", "Epicentre unknown"));
  const forecast = numbers && event.intensity && say("予想震度", "forecast intensity");
  const remark = event.cancelled ? say("取り消されました", "cancelled") : forecast;
  write("last-detail", [moment(event.at), remark].filter(Boolean).join(" · "));
}

function showObserved(observed) {
  show("observed", observed);
  if (!observed) return;
  const distance = Number.isFinite(observed.distance_km) ? ` (${observed.distance_km.toFixed(1)}km)` : "";
  const origins = {
    station: (observed.station ?? say("最寄りの観測点", "nearest station")) + distance,
    area: say("区域内の最大", "largest in the area"),
    sensor: say("自社の地震計", "own sensor"),
    staff: say("担当者の報告", "reported by staff"),
  };
  showIntensity("observed-intensity", observed.intensity, observed.or_more);
  write("observed-name", observed.name || say("震源不明", "Epicentre unknown"));
  write("observed-detail", [moment(observed.at), origins[observed.basis]].filter(Boolean).join(" · "));
}

export function showIdle(state, now, numbers) {
  write("time", timeOfDay(now));
  write("date", fullDate(now) + say("", " · Japan time"));
  if (!state) return;
  for (const id of ["site-name", "alert-site"]) write(id, state.settings?.name ?? state.site);
  const { holder, number } = state.licence ?? {};
  write(
    "licence",
    state.licence && say("予報業務許可：", "Forecasting licence: ") + [holder, number].filter(Boolean).join(" "),
  );
  showLastEvent(state.last_event, numbers);
  showObserved(state.observed);
}
