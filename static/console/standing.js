// What matters about a site now, and so where it stands in the list.

export const INTENSITIES = ["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"];
const RANKS = new Map(INTENSITIES.map((intensity, rank) => [intensity, rank]));
export const rankOf = (intensity) => RANKS.get(intensity) ?? -1;

/** For how long after an alert a site's answer is looked for. */
const ANSWER_DUE_MS = { real: 6 * 3_600_000, drill: 30 * 60_000 };
/** From this observed intensity a site that did not alert is asked too. */
const ASK_FROM = rankOf("4");
const NONE = [];

/** The most urgent first. Whatever is real comes before any drill. */
const TIERS = [
  "press",
  "help",
  "alert",
  "prepare",
  "drill press",
  "drill help",
  "drill alert",
  "drill prepare",
  "cancelled",
  "unanswered",
  "answered",
  "forecast",
  "drill unanswered",
  "drill answered",
  "trouble",
  "calm",
];
const TIER = Object.fromEntries(TIERS.map((name, index) => [name, index]));
const tier = (name, { mode }) => TIER[mode === "real" ? name : `drill ${name}`];
const realFirst = (items) => items.find((item) => item.mode === "real") ?? items[0];

/** A display whose own clock is off goes by the server's, so that is no fault to act on. */
export const isFaulty = (display) => display.faults.some((fault) => fault !== "clock");
const hasTrouble = (display) => !display.online || display.sound === false || isFaulty(display);

/** The site's answer for this event, or its word since. */
export function answerTo(site, event, mode = event.mode) {
  const answer = site.answers?.find((given) => given.mode === mode);
  return answer && (answer.event_id === event.event_id || answer.atMs > event.atMs) ? answer : null;
}

export const isOpenCall = (answer) => answer.status === "help" && !answer.handled;

export function forecastOf(site, event) {
  const rank = event.forecast?.intensity[site.place] ?? -1;
  if (rank < 0) return null;
  const arrivalMs = event.issuedMs + 1000 * (event.forecast.arrival_s[site.place] ?? NaN);
  return { mode: event.mode, event_id: event.event_id, intensity: INTENSITIES[rank], rank, arrivalMs };
}

/** The strongest forecast of 1 or more; `events` has the real ones first. */
function quietForecast(site, events) {
  let strongest = null;
  for (const event of events) {
    if (strongest?.mode === "real" && event.mode !== "real") break;
    if (event.forecast?.intensity[site.place] > (strongest?.rank ?? 0)) strongest = forecastOf(site, event);
  }
  return strongest;
}

/** The recent event that the site is expected to answer for. */
function askedAbout({ last_event: last, observed }, now) {
  const due = last && !last.cancelled && now - last.atMs < ANSWER_DUE_MS[last.mode === "real" ? "real" : "drill"];
  if (due && last.mode === "real") return last;
  if (observed && rankOf(observed.intensity) >= ASK_FROM && now - observed.atMs < ANSWER_DUE_MS.real) {
    return { ...observed, mode: "real" };
  }
  return due ? last : null;
}

/** `figure` is the intensity to show, and `kind` says what it is. */
function figureOf(site, alert, forecast, asked) {
  if (alert) return [alert.stage === "cancelled" ? "cancelled" : "alert", alert];
  const { observed } = site;
  const observedSince = observed && (!asked || (asked.mode === "real" && observed.atMs > asked.atMs - 300_000));
  if (asked && observedSince) return ["observed", observed];
  if (asked && (!forecast || forecast.event_id === asked.event_id || asked.mode === "real")) return ["ended", asked];
  if (forecast) return ["forecast", forecast];
  return observedSince ? ["observed", observed] : [null, null];
}

export function standingOf(site, events, now) {
  const alert = site.alerts?.[0] ?? null;
  const running = alert && alert.stage !== "cancelled" ? alert : null;
  const press = realFirst(site.pending_outputs ?? NONE);
  const help = realFirst(site.answers?.filter(isOpenCall) ?? NONE);
  const forecast = quietForecast(site, events);
  const asked = askedAbout(site, now);
  const answer = asked && answerTo(site, asked);
  const trouble = site.displays?.some(hasTrouble) ?? false;
  const [kind, figure] = figureOf(site, alert, forecast, asked);

  let level = trouble ? TIER.trouble : TIER.calm;
  if (press) level = Math.min(level, tier("press", press));
  if (help) level = Math.min(level, tier("help", help));
  if (alert) level = Math.min(level, running ? tier(alert.stage, alert) : TIER.cancelled);
  if (asked) level = Math.min(level, tier(answer ? "answered" : "unanswered", asked));
  if (forecast && (forecast.mode === "real" || !asked)) level = Math.min(level, TIER.forecast);

  // A row with a button holds still, so that nobody presses its neighbour's.
  const still = press || help || level >= TIER.trouble;
  const rank = still ? 0 : rankOf(figure?.intensity);
  const soon = still ? 0 : figure?.arrivalMs || 0;
  return { alert, running, press, help, asked, answer, trouble, kind, figure, level, rank, soon };
}

export function byUrgency({ standing: a, place }, { standing: b, place: other }) {
  return a.level - b.level || b.rank - a.rank || a.soon - b.soon || place - other;
}

/** Calls for help, then the strongest shaking; among equals, those not heard from. */
export function byNeedOfInspection(a, b) {
  const calling = (site) => Number(site.standing.help?.mode === "real");
  const strength = ({ observed }) => rankOf(observed.intensity) + (observed.or_more ? 0.5 : 0);
  const answered = (site) => Number(Boolean(answerTo(site, site.observed, "real")));
  return calling(b) - calling(a) || strength(b) - strength(a) || answered(a) - answered(b) || a.place - b.place;
}
