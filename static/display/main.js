// A site's display. Every message, tick and tap runs `update`, which works everything out afresh.

import { Admission } from "./admission.js";
import { showAlerts } from "./alert_view.js";
import { Announcer } from "./announcer.js";
import { Answers } from "./answers.js";
import { callAttention, releaseAttention, showTitle } from "./attention.js";
import { stayAwake } from "./awake.js";
import { Clips } from "./clips.js";
import { conditionOf } from "./condition.js";
import { setUpControls } from "./controls.js";
import { byId, show } from "./dom.js";
import { showCondition, showIdle, windBackStopSign } from "./idle_view.js";
import { Link } from "./link.js";
import { AlertMap } from "./map.js";
import { AlertMerger } from "./merge.js";
import { Requests } from "./requests.js";
import { testAlert } from "./self_test.js";
import { Speaker } from "./speaker.js";

const VITAL_STEPS = ["screen", "condition"];

const setup = JSON.parse(byId("setup").textContent);
const ownLink = new Link(location.origin, setup.site, "", update);
const otherOrigins = setup.servers.filter((origin) => new URL(origin).origin !== location.origin);
const allLinks = [ownLink, ...otherOrigins.map((origin) => new Link(origin, setup.site, setup.token, update))];

const admission = new Admission();
const merger = new AlertMerger();
const clips = new Clips(update);
const speaker = new Speaker(update);
const announcer = new Announcer(speaker, clips);
const answers = new Answers(update);
const requests = new Requests(setup.mayAct);
const map = new AlertMap();

let alerts = [];
let selfTest = null;
let failedSteps = [];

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
    return true;
  } catch (error) {
    if (!failedSteps.includes(name)) console.error(error);
    return false;
  }
}

function update() {
  const links = mostTrustedFirst();
  const { state, clock } = links[0];
  const now = clock.now();
  const numbers = state?.settings?.numbers !== false;
  alerts = currentAlerts(links, now);
  const [alert] = alerts;
  let news = false;

  const steps = {
    sound() {
      news = announcer.follow(alert, now, { numbers, countdown: byId("spoken-countdown").checked });
    },
    screen() {
      if (alert) byId("settings").close();
      showAlerts(alerts, now, { numbers, hasArea: state?.page?.has_area });
      for (const link of links) link.confirmShown(announcer.sounding);
    },
    attention() {
      if (news) callAttention(alert, numbers);
      else if (!alert) releaseAttention();
    },
    condition() {
      const broken = failedSteps.length > 0;
      const condition = conditionOf({ links, refused: admission.refused, kiosk: setup.kiosk, speaker, clips, broken });
      showCondition(condition);
      showTitle(alert, condition, numbers);
      const status = { sound: speaker.able, visible: !document.hidden, faults: condition.faults };
      for (const link of links) link.report(status);
    },
    idle: () => showIdle(state, now, numbers),
    answers: () => setup.mayAct && answers.update(links, now),
    requests: () => requests.update(links),
    sounds: () => clips.load((ownLink.state ?? state)?.page?.sounds),
    map: () => map.update(alerts, state?.settings, () => clock.now()),
  };
  failedSteps = Object.keys(steps).filter((name) => !attempt(name, steps[name]));
  if (!failedSteps.some((name) => VITAL_STEPS.includes(name))) windBackStopSign();
}

const isIdle = () => ownLink.live && !alerts.length && !answers.beingWritten;

function followUpgrades() {
  const version = ownLink.state?.page?.version;
  const outdated = Boolean(version) && version !== setup.version;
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
