// Everything about the selected site.

import { badge, drillBadge, element, intensityMark, setChildren, setText } from "./elements.js";
import { eventKey } from "./fleet.js";
import { alertBadges, answerBadge, handledButton, pressButton } from "./labels.js";
import { forecastOf, isOpenCall } from "./standing.js";
import { displayName, faultName, observedBasis, placeName, say, when } from "./words.js";

const byId = (id) => document.getElementById(id);
const line = (...parts) => element("p", ...parts);
const words = (text) => text && element("span", text);
const aside = (text) => text && element("span.aside", text);
const strength = ({ intensity, or_more: orMore }) => [
  intensityMark(intensity),
  orMore && words(say("以上", "or more")),
];
const part = (heading, lines) => (lines.length ? [element("h3", heading), ...lines] : []);

function forecastLines(site, events) {
  const names = new Map(events.map((event) => [eventKey(event), event.source?.name]));
  const about = (forecast) => [...strength(forecast), words(placeName(names.get(eventKey(forecast))))];
  const alerts = site.alerts ?? [];
  const quiet = events
    .map((event) => forecastOf(site, event))
    .filter((forecast) => forecast && !alerts.some((alert) => eventKey(alert) === eventKey(forecast)));
  return [
    ...alerts.map((alert) => line(about(alert), alertBadges(alert))),
    ...quiet.map((forecast) => line(about(forecast), drillBadge(forecast.mode))),
  ];
}

function answerLines(site, mayAct, now) {
  return (site.answers ?? []).flatMap((answer) => [
    line(drillBadge(answer.mode), answerBadge(answer), aside(`${when(answer.at, now)} ${answer.by}`)),
    answer.note && element("blockquote", answer.note),
    answer.handled && line(aside(`${say("対応", "Handled")}: ${when(answer.handled.at, now)} ${answer.handled.by}`)),
    mayAct && isOpenCall(answer) && line(handledButton(site, answer)),
  ]);
}

function displayLine(display, alert, now) {
  const { online, sound, faults, last_seen: lastSeen } = display;
  const shown = alert?.shown_by.includes(display.key);
  return line(
    words(displayName(display)),
    online ? badge("good", say("オンライン", "Online")) : badge("bad", say("オフライン", "Offline")),
    lastSeen && aside(say(`${when(lastSeen, now)} から`, `since ${when(lastSeen, now)}`)),
    sound === false && badge("caution", say("音が出ません", "Mute")),
    online && sound === null && aside(say("受信のみ", "only listens")),
    faults.map((fault) => badge("caution", faultName(fault))),
    alert && (shown ? badge("good", say("表示済み", "Shown")) : badge("caution", say("表示未確認", "Not shown"))),
  );
}

/** With no site, closes the panel. */
export function showDetail(site, { events, mayAct }, now) {
  byId("detail").hidden = !site;
  if (!site) return;
  const { observed, last_event: last } = site;
  const dated = (event) => [...strength(event), words(placeName(event.name)), aside(when(event.at, now))];
  const displays = site.displays?.map((display) => displayLine(display, site.standing.alert, now));
  const outputs = site.pending_outputs ?? [];
  setText(byId("detail-name"), site.name);
  byId("detail-display").href = `/sites/${encodeURIComponent(site.code)}/`;
  byId("detail-history").href = `/history/?site=${encodeURIComponent(site.code)}`;
  setChildren(byId("detail-body"), [
    line(aside([site.code, site.group].filter(Boolean).join(" · "))),
    ...part(
      say("操作待ち", "Waiting for a press"),
      outputs.map((one) => line(mayAct ? pressButton(site, one) : one.name)),
    ),
    ...part(say("安否の回答", "Answer"), answerLines(site, mayAct, now)),
    ...part(say("予想震度", "Forecast"), forecastLines(site, events)),
    ...part(say("観測震度", "Observed"), observed ? [line(dated(observed)), line(aside(observedBasis(observed)))] : []),
    ...part(
      say("前回の地震", "Last event"),
      last && !site.alerts
        ? [line(dated(last), drillBadge(last.mode), last.cancelled && badge("", say("取消", "Cancelled")))]
        : [],
    ),
    ...part(
      say("表示端末", "Displays"),
      displays ?? [line(say("登録された端末も、開いている画面もありません。", "None is paired or open."))],
    ),
  ]);
}
