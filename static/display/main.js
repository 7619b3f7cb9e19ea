// A site's display. Every message, tick and tap runs `update`, which works everything out afresh.

import { Admission } from "./admission.js";
import { showAlerts } from "./alert_view.js";
import { Announcer } from "./announcer.js";
import { Answers } from "./answers.js";
import { callAttention, releaseAttention, showTitle } from "./attention.js";
import { stayAwake } from "./awake.js";
import { Clips } from "./clips.js";
import { OUT_OF_ORDER, conditionOf } from "./condition.js";
import { setUpControls } from "./controls.js";
import { byId, show } from "./dom.js";
import { showCondition, showIdle, windBackStopSign } from "./idle_view.js";
import { Link } from "./link.js";
import { AlertMap } from "./map.js";
import { AlertMerger } from "./merge.js";
import { Requests } from "./requests.js";
import { testAlert } from "./self_test.js";
import { Speaker } from "./speaker.js";

// Without any of these the display is not able.
const VITAL_STEPS = ["news", "sound", "screen"];

const setup = JSON.parse(byId("setup").textContent);
const ownLink = new Link(location.origin, setup.site, "", update);
const otherOrigins = setup.servers.filter((origin) => new URL(origin).origin !== location.origin);
const allLinks = [ownLink, ...otherOrigins.map((origin) => new Link(origin, setup.site, setup.token, update))];

const admission = new Admission(setup);
const merger = new AlertMerger();
const clips = new Clips(update);
const speaker = new Speaker(update);
const announcer = new Announcer(speaker, clips);
const answers = new Answers(update);
const requests = new Requests(setup.mayAct);
const map = new AlertMap();

let alerts = [];
let selfTest = null;
const failing = new Set();

function mostTrustedFirst() {
  const trust = (link) => link.able + link.live + Boolean(link.state);
  return [...allLinks].sort((one, other) => trust(other) - trust(one));
}

function currentAlerts(links, now) {
  const sources = links.map(({ state, live, clock }) => ({
    alerts: state?.alerts ?? [],
    live: live && !clock.unheardSinceJump,
  }));
  // The monotonic clock may stop in sleep. Until any server is heard, only the PC's clock knows for how long.
  const skippedMs = Math.min(...links.map(({ clock }) => clock.skippedMs));
  const merged = merger.merge(sources, now + skippedMs);
  if (merged.length || Date.parse(selfTest?.ends_at) <= now) selfTest = null;
  return selfTest ? [selfTest] : merged;
}

/** A step that fails takes no other with it. Returns whether it went well. */
function attempt(name, step) {
  try {
    step();
    failing.delete(name);
  } catch (error) {
    if (!failing.has(name)) console.error(error);
    failing.add(name);
  }
  return !failing.has(name);
}

function update() {
  if (!attempt("update", workOut)) showCondition(OUT_OF_ORDER);
}

function workOut() {
  const links = mostTrustedFirst();
  const { state, clock } = links[0];
  const now = clock.now();
  const numbers = state?.settings?.numbers !== false;
  alerts = currentAlerts(links, now);
  const [alert] = alerts;
  let news = false;

  const steps = {
    news: () => (news = announcer.follow(alert, numbers)),
    sound: () => announcer.sound(alert, now, { numbers, countdown: byId("spoken-countdown").checked }),
    screen() {
      if (alert) byId("settings").close();
      showAlerts(alerts, now, { numbers, hasArea: state?.page?.has_area });
      for (const link of links) link.confirmShown(announcer.sounding);
    },
    attention() {
      if (news) callAttention(alert, numbers);
      else if (!alert) releaseAttention();
    },
    idle: () => showIdle(state, now, numbers),
    answers: () => setup.mayAct && answers.update(links, now),
    requests: () => requests.update(links),
    sounds: () => clips.load((ownLink.state ?? state)?.page?.sounds ?? {}),
    map: () => map.update(alerts, state?.settings, () => clock.now()),
  };
  for (const [name, step] of Object.entries(steps)) attempt(name, step);

  const condition = {
    ...conditionOf({ links, admission, kiosk: setup.kiosk, speaker, clips, broken: failing.size > 0 }),
    ...(VITAL_STEPS.some((name) => failing.has(name)) && OUT_OF_ORDER),
  };
  showCondition(condition);
  if (setup.copy) show("from-copy", !ownLink.live && !admission.refused);
  attempt("title", () => showTitle(alert, condition, numbers));
  const status = { sound: speaker.able && !failing.has("sound"), visible: !document.hidden, faults: condition.faults };
  for (const link of links) link.report(status);
  windBackStopSign();
}

const isIdle = () => ownLink.live && !alerts.length && !answers.beingWritten;

function followUpgrades() {
  const version = ownLink.state?.page?.version;
  const outdated = Boolean(version) && (setup.copy || version !== setup.version);
  // Where sound took a tap, a reload would take it away again, so the old page serves on until the next tap.
  const losesNothing = speaker.startsUnaided || speaker.blocked;
  show("upgrade", outdated && !losesNothing);
  if (outdated && losesNothing) admission.upgrade(isIdle);
}

function tick() {
  for (const link of allLinks) link.tend();
  attempt("speaker", () => speaker.tend());
  update();
  admission.tend(ownLink);
  followUpgrades();
}

byId("upgrade").onclick = () => admission.reload(isIdle);
byId("start-test").onclick = () => {
  const [{ state, clock }] = mostTrustedFirst();
  selfTest = testAlert(state?.settings, clock.now());
  update();
};
byId("stop-test").onclick = () => {
  selfTest = null;
  update();
};
setUpControls();
tick();
stayAwake(tick, (jumpMs) => {
  for (const link of allLinks) {
    link.clock.jumped(jumpMs);
    link.measureClock();
  }
});
