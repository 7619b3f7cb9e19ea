// The fleet console: joins the stream to the list and the map.

import { showDetail } from "./detail.js";
import { showEarthquakes, tally } from "./earthquakes.js";
import { setText } from "./elements.js";
import { Fleet, searchable } from "./fleet.js";
import { Link } from "./link.js";
import { SiteList } from "./list.js";
import { FleetMap } from "./map.js";
import { showReadiness } from "./readiness.js";
import { standingOf } from "./standing.js";
import { VIEWS, Views } from "./views.js";
import { timeOfDay, count, say } from "./words.js";

const TICK_MS = 125;
/** Some standings lapse by time alone. */
const REVIEW_MS = 30_000;
const MAX_REST_MS = 500;
const REFUSAL_MS = 8000;
const TITLE = document.title;

const byId = (id) => document.getElementById(id);
const address = new URLSearchParams(location.search);
const fleet = new Fleet();
const list = new SiteList(byId("list"));
const views = new Views(byId("views"), address.get("view"), filtersChanged);
const link = new Link(receive, showStatus);
let map = null;
let group = address.get("group") ?? "";
let selected = null;
let headline = "";
let drawing = false;
let restUntil = 0;
let refusalTimer;

function receive(message) {
  if (message.type === "error") return refuse(message.detail);
  fleet.apply(message);
  if (message.type === "state") {
    if (!fleet.groups.includes(group)) group = "";
    const options = fleet.groups.map((name) => new Option(name, name, false, name === group));
    byId("group").replaceChildren(new Option(say("すべてのグループ", "All groups"), ""), ...options);
    map?.cover(sitesOfGroup());
  }
  if (message.type !== "heartbeat") drawSoon();
}

function sitesOfGroup() {
  return group ? fleet.sites.filter((site) => site.group === group) : fleet.sites;
}

/** By a timer, not an animation frame: a hidden tab must still change its title. */
function drawSoon() {
  if (drawing || link.heardAt === null) return;
  drawing = true;
  setTimeout(() => {
    drawing = false;
    try {
      const began = performance.now();
      draw();
      // A slow machine draws less often, and so still scrolls and takes clicks.
      restUntil = performance.now() + Math.min(2 * (performance.now() - began), MAX_REST_MS);
    } catch (error) {
      // A console that cannot draw must not go on saying that it is live.
      link.drop();
      throw error;
    }
  }, restUntil - performance.now());
}

function draw() {
  const now = link.now();
  const tallies = tally(fleet);
  const events = tallies.map(({ event }) => event);
  for (const site of fleet.sites) site.standing = standingOf(site, events, now);
  const terms = searchable(byId("search").value).split(/\s+/).filter(Boolean);
  const ofGroup = views.choose(sitesOfGroup());
  const sites = terms.length ? ofGroup.filter(({ text }) => terms.every((term) => text.includes(term))) : ofGroup;
  const options = { mayAct: fleet.mayAct, inspecting: views.chosen === "inspect", selected };

  headline = showEarthquakes(byId("earthquakes"), tallies);
  const calls = fleet.sites.filter(({ standing }) => standing.help?.mode === "real").length;
  if (calls) headline = `${headline} ${VIEWS.help.label} ${count(calls)}`.trim();
  setText(byId("announcement"), headline);
  const found = say(`${count(sites.length)}拠点`, `${count(sites.length)} ${sites.length === 1 ? "site" : "sites"}`);
  setText(byId("caption"), `${found} · ${VIEWS[views.chosen].caption}`);
  byId("empty").hidden = fleet.sites.length > 0;
  list.show(sites, options);
  map?.show(sites, events, options);
  showDetail(fleet.site(selected), fleet, now);
  showStatus();
  tick();
}

function showStatus() {
  const title = [showReadiness(link, fleet), headline, TITLE].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}

function tick() {
  const now = link.live ? link.now() : null;
  setText(byId("clock"), now ? timeOfDay(now) : "--:--:--");
  list.tick(now);
  map?.tick(now);
}

function filtersChanged() {
  const chosen = Object.entries({ group, view: views.chosen === "all" ? "" : views.chosen }).filter(
    ([, value]) => value,
  );
  history.replaceState(null, "", chosen.length ? `?${new URLSearchParams(chosen)}` : location.pathname);
  list.toTop();
  drawSoon();
}

function select(code) {
  selected = code;
  drawSoon();
}

function closeDetail() {
  byId("list").querySelector(".selected .name")?.focus();
  select(null);
}

function refuse(cause) {
  setText(byId("refusal"), `${say("操作できませんでした", "That did not work")}: ${cause}`);
  byId("refusal").hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (byId("refusal").hidden = true), REFUSAL_MS);
}

byId("console").addEventListener("click", ({ target, detail: clicks }) => {
  const request = target.closest("[data-request]")?.dataset.request;
  const site = fleet.site(target.closest("[data-site]")?.dataset.site);
  if (request) {
    // The second click of a double click would land on the row that has moved up.
    if (clicks < 2 && !link.send(JSON.parse(request))) refuse(say("未接続です", "not connected"));
  } else if (site) {
    selected = site.code;
    draw();
    byId("detail").focus();
    map?.reveal(site);
  }
});
byId("detail-close").addEventListener("click", closeDetail);
byId("detail").addEventListener("keydown", ({ key }) => key === "Escape" && closeDetail());
byId("search").addEventListener("input", filtersChanged);
byId("group").addEventListener("change", ({ target }) => {
  group = target.value;
  map?.cover(sitesOfGroup(), { now: true });
  filtersChanged();
});
byId("demo")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const options = { method: "POST", body: new FormData(event.target), headers: { Accept: "application/json" } };
  const response = await fetch(event.target.action, options).catch(() => null);
  if (response?.status !== 204) refuse(response ? `HTTP ${response.status}` : say("未接続です", "not connected"));
});

// The list does not wait for the map, nor depend on it.
window.addEventListener("map:init", ({ detail }) => {
  map = new FleetMap(detail.map, select);
  map.cover(sitesOfGroup());
  drawSoon();
});
setInterval(tick, TICK_MS);
setInterval(showStatus, 2000);
setInterval(drawSoon, REVIEW_MS);
