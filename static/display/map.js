// The map beside an alert. Everything of it arrives late and is drawn late, so it can only fail by itself.

import { byId, element, show } from "./dom.js";
import { eventOf } from "./merge.js";

const SITE_STYLE = { radius: 8, color: "#0b1420", weight: 3, fillColor: "#fff", fillOpacity: 1, interactive: false };
const MAX_ZOOM = 8.2;
const RETRY_MS = 30_000;

function attach(tag, properties) {
  return new Promise((onload, onerror) => document.head.append(element(tag, { ...properties, onload, onerror })));
}

export class AlertMap {
  #library = null;
  #map = null;
  #site = null;
  #fronts = new Map();
  #framed = null;
  #latest = null;
  #loadAt = 0;

  /** `site` has a latitude and a longitude; `now` gives the server's time. */
  update(alerts, site, now) {
    if (performance.now() >= this.#loadAt) this.#load();
    const located = this.#library && site ? alerts.filter(({ source }) => this.#library.hasPosition(source)) : [];
    const drawn = located.filter((alert) => alert.stage !== "cancelled");
    const visible = drawn.length > 0 && drawn[0] === alerts[0];
    show("map-panel", visible);
    if (!visible) return;
    show(
      "legend",
      drawn.some(({ source }) => this.#library.hasFronts(source)),
    );
    // After the frame that carries the alert itself.
    if (!this.#latest) requestAnimationFrame(() => setTimeout(() => this.#draw()));
    this.#latest = { drawn, site, now };
  }

  async #load() {
    this.#loadAt = Infinity;
    try {
      const { script, style } = byId("map").dataset;
      const [fronts, { addBaseMap }] = await Promise.all([
        import("../map/fronts.js"),
        import("../map/basemap.js"),
        attach("script", { src: script }),
        attach("link", { rel: "stylesheet", href: style }),
      ]);
      if (!this.#map) this.#create();
      await addBaseMap(this.#map, { dark: true });
      this.#library = fronts;
    } catch (error) {
      console.warn("The map did not load", error);
      this.#loadAt = performance.now() + RETRY_MS;
    }
  }

  #create() {
    const still = ["zoomControl", "dragging", "scrollWheelZoom", "doubleClickZoom", "touchZoom", "boxZoom", "keyboard"];
    const options = Object.fromEntries(still.map((name) => [name, false]));
    this.#map = L.map("map", { ...options, attributionControl: false, zoomSnap: 0.1, zoomAnimation: false });
    this.#map.setView([37, 137], 5);
    this.#site = L.circleMarker([0, 0], { ...SITE_STYLE, pane: "markerPane" }).addTo(this.#map);
  }

  #draw() {
    const { drawn, site, now } = this.#latest;
    this.#latest = null;
    this.#frame([site.latitude, site.longitude], drawn[0].source);
    const sources = new Map(drawn.map((alert) => [eventOf(alert), alert.source]));
    for (const [event, fronts] of this.#fronts) {
      if (sources.has(event)) continue;
      fronts.remove();
      this.#fronts.delete(event);
    }
    for (const [event, source] of sources) {
      if (!this.#fronts.has(event)) this.#fronts.set(event, new this.#library.Fronts(this.#map));
      this.#fronts.get(event).show(source, now());
    }
  }

  #frame(here, { latitude, longitude }) {
    const { clientWidth: width, clientHeight: height } = byId("map");
    const framed = String([here, latitude, longitude, width, height]);
    if (framed === this.#framed || !width || !height) return;
    this.#framed = framed;
    this.#site.setLatLng(here);
    this.#map.invalidateSize({ pan: false });
    const padding = [width * 0.25, height * 0.25];
    this.#map.fitBounds([here, [latitude, longitude]], { padding, maxZoom: MAX_ZOOM, animate: false });
  }
}
