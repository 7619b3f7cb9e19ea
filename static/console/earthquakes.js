// A card for each earthquake under way.

import { badge, element, intensityMark, setChildren } from "./elements.js";
import { eventKey } from "./fleet.js";
import { INTENSITIES, rankOf } from "./standing.js";
import { timeOfDay, count, drillName, placeName, say } from "./words.js";

/** For each earthquake: the strongest forecast at any site, how many sites alert, and how many have shown it. */
export function tally({ events, sites }) {
  const strongest = (event) => event.forecast?.intensity.reduce((a, b) => Math.max(a, b), -1) ?? -1;
  const tallies = new Map(
    events.map((event) => [eventKey(event), { event, rank: strongest(event), alerting: 0, shown: 0 }]),
  );
  const all = [...tallies.values()];
  for (const site of sites) {
    for (const alert of site.alerts ?? []) {
      const one = all.find(({ event }) => event.event_id === alert.event_id && event.mode === alert.mode);
      if (!one || alert.stage === "cancelled") continue;
      one.rank = Math.max(one.rank, rankOf(alert.intensity));
      one.alerting += 1;
      one.shown += alert.shown_by.length > 0;
    }
  }
  const order = ({ event }) => 2 * event.cancelled + (event.mode !== "real");
  return all.sort((a, b) => order(a) - order(b) || b.rank - a.rank);
}

function sourceText({ source }) {
  if (!source) return "";
  if (source.assumed) return say("震源は未確定", "Source not located");
  return [
    Number.isFinite(source.magnitude) && `M${source.magnitude.toFixed(1)}`,
    Number.isFinite(source.depth_km) &&
      say(`深さ ${Math.round(source.depth_km)} km`, `${Math.round(source.depth_km)} km deep`),
    source.origin_time && timeOfDay(Date.parse(source.origin_time)),
  ]
    .filter(Boolean)
    .join(" · ");
}

function outcome({ event, alerting, shown }) {
  if (event.cancelled) return say("取り消されました", "Cancelled");
  if (!alerting) return say("報知中の拠点なし", "No site is alerting");
  return say(
    `${count(alerting)}拠点で報知中 · 表示済み ${count(shown)}`,
    `${count(alerting)} alerting · ${count(shown)} shown`,
  );
}

function card(one) {
  const { event, rank, alerting } = one;
  const drill = drillName(event.mode);
  const tone = event.cancelled ? "over" : drill ? "drill" : alerting ? "alerting" : "quiet";
  return element(
    `li.${tone}`,
    drill && element("strong.mode", drill),
    !event.cancelled &&
      element("div.figure", intensityMark(INTENSITIES[rank]), element("small", say("拠点の最大", "worst site"))),
    element(
      "div",
      element(
        "p",
        element("b", drill && !event.source?.name ? "" : placeName(event.source?.name)),
        element("span", sourceText(event)),
      ),
      element(
        "p",
        element("span.outcome", outcome(one)),
        !event.cancelled && event.warned_anywhere && badge("warned", say("気象庁の警報", "JMA warning")),
        !event.cancelled && event.low_accuracy && badge("caution", say("低精度", "Low accuracy")),
      ),
    ),
  );
}

/** Returns a line about the worst one that alerts, for the tab's title and for screen readers. */
export function showEarthquakes(list, tallies) {
  list.hidden = !tallies.length;
  setChildren(list, tallies.map(card));
  const worst = tallies.find(({ alerting }) => alerting)?.event;
  return worst ? `${drillName(worst.mode) || say("地震", "Earthquake")} ${worst.source?.name ?? ""}`.trim() : "";
}
