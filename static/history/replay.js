import { Fronts } from "../map/fronts.js";
import { openMap, textNode } from "./event-map.js";
import { Timeline } from "./timeline.js";

const IDLE = "#fff";
const TIME_IN_JAPAN = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: "Asia/Tokyo" });
const byId = (id) => document.getElementById(id);

function showReport(report) {
  const words = byId("report").dataset;
  const { name, magnitude } = report?.source ?? {};
  const parts = [report?.name, report?.cancelled && words.cancelled, name, magnitude && `M${magnitude.toFixed(1)}`];
  byId("report").textContent = report ? parts.filter(Boolean).join(" · ") : words.none;
}

function showSite(site, state, time, data) {
  const words = byId("site").dataset;
  const [name, written] = data.classes[state?.intensity] ?? ["", "—"];
  let countdown = "";
  if (state?.stage === "alert") {
    const secondsLeft = Math.ceil((state.arrival - time) / 1000);
    countdown = state.arrival === null ? words.imminent : secondsLeft > 0 ? `${secondsLeft} s` : words.arrived;
  }
  byId("site").hidden = false;
  byId("site-name").textContent = site.name;
  byId("site-intensity").dataset.intensity = name;
  byId("site-intensity").textContent = written;
  byId("site-countdown").textContent = countdown;
  byId("site-stage").textContent = words[state?.stage ?? "none"];
  byId("site-reason").textContent = data.reasons[state?.reason] ?? "";
}

/** Calls `draw` with the seconds on the slider whenever they change. */
function runPlayer(first, last, draw) {
  const [slider, button] = [byId("time"), byId("play")];
  Object.assign(slider, { min: Math.floor(first), max: Math.ceil(last), disabled: false });
  let seconds = 0;
  let frame = null;

  function seek(to) {
    seconds = Math.min(to, Number(slider.max));
    slider.value = seconds;
    draw(seconds);
  }
  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.textContent = button.dataset.play;
  }
  function advance(before) {
    frame = requestAnimationFrame(() => {
      const now = performance.now();
      seek(seconds + ((now - before) / 1000) * Number(byId("speed").value));
      if (seconds < Number(slider.max)) advance(now);
      else pause();
    });
  }

  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  button.addEventListener("click", () => {
    if (frame !== null) return pause();
    if (seconds >= Number(slider.max)) seek(Number(slider.min));
    button.textContent = button.dataset.pause;
    advance(performance.now());
  });
  button.disabled = false;
  seek(Number(slider.min));
  return () => draw(seconds);
}

function replay({ map, data, sites, colours, radius }) {
  const timeline = new Timeline(data);
  const fronts = new Fronts(map);
  const { code, name } = byId("site").dataset;
  let chosen = code ? (sites.find((site) => site.code === code) ?? { name }) : sites.at(-1);

  const style = { radius: radius * 0.8, color: "#17202b", weight: 0.7, fillColor: IDLE, fillOpacity: 1 };
  const markers = sites.map((site) =>
    L.circleMarker(site.position, style)
      .bindTooltip(() => textNode(site.name))
      .on("click", () => {
        chosen = site;
        redraw();
      })
      .addTo(map),
  );

  function draw(seconds) {
    const time = data.began + seconds * 1000;
    const report = timeline.reportAt(time);
    let alerted = 0;
    sites.forEach((site, place) => {
      const state = timeline.siteAt(site.id, time);
      const fillColor = state && state.stage !== "cancel" ? colours[state.intensity ?? 0] : IDLE;
      if (fillColor !== markers[place].options.fillColor) markers[place].setStyle({ fillColor });
      if (state?.stage === "alert") alerted += 1;
    });
    // With no early warning there is only the source that was reported afterwards.
    fronts.show(data.reports.length ? (report?.cancelled ? null : report?.source) : data.source, time);
    byId("clock").textContent = `${TIME_IN_JAPAN.format(time)} (${seconds < 0 ? "" : "+"}${seconds.toFixed(1)} s)`;
    byId("alerted").textContent = alerted;
    showReport(report);
    if (chosen) showSite(chosen, timeline.siteAt(chosen.id, time), time, data);
  }
  const redraw = runPlayer((timeline.start - data.began) / 1000, (timeline.end - data.began) / 1000, draw);
}

const opened = await openMap(byId("map"));
if (opened) replay(opened);
