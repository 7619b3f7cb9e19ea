// The map: sites, epicentres and fronts, and GSI's tiles for those who ask for them.

import { addBaseMap } from "../map/basemap.js";
import { Fronts, hasPosition } from "../map/fronts.js";
import { eventKey } from "./fleet.js";
import { Markers, legend } from "./markers.js";
import { say } from "./words.js";

const GSI_TILES = "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png";
const GSI_CREDIT = `<a href="https://maps.gsi.go.jp/development/ichiran.html" target="_blank" rel="noopener">${say("地理院タイル", "GSI Tiles")}</a>`;
const TILES_CHOICE = "eewfleet.gsi-tiles";
const JAPAN = [
  [30, 129],
  [45, 146],
];
const FIT = { padding: [40, 40], maxZoom: 7.5, animate: false };

const boundsOf = (places) => L.latLngBounds(places.map(({ latitude, longitude }) => [latitude, longitude]));

function offerTiles(map, checkbox) {
  const tiles = L.tileLayer(GSI_TILES, { attribution: GSI_CREDIT, minZoom: 5, maxZoom: 18 });
  const follow = () => (checkbox.checked ? tiles.addTo(map) : tiles.remove());
  checkbox.addEventListener("change", follow);
  try {
    checkbox.checked = localStorage.getItem(TILES_CHOICE) === "true";
    checkbox.addEventListener("change", () => localStorage.setItem(TILES_CHOICE, checkbox.checked));
  } catch {
    // A browser that keeps nothing asks each time.
  }
  follow();
}

export class FleetMap {
  #map;
  #markers;
  #fronts = new Map();
  #sites = [];
  #events = [];
  #shaking = null;
  /** Until somebody moves it, the map chooses what to show. */
  #automatic = true;

  constructor(map, onSelect) {
    this.#map = map;
    map.options.zoomSnap = 0.1;
    map.attributionControl.setPrefix("Leaflet");
    map.getContainer().setAttribute("aria-label", say("拠点の地図", "Map of the sites"));
    map.getContainer().setAttribute("role", "group");
    addBaseMap(map, { dark: true });
    this.#markers = new Markers(map);
    offerTiles(map, document.getElementById("tiles"));
    document.getElementById("legend").append(...legend());
    document.getElementById("fit").addEventListener("click", () => {
      // During an earthquake the frame is widened, or it would close in again.
      if (this.#sites.length) this.#shaking?.extend(boundsOf(this.#sites));
      this.cover(this.#sites, { now: true });
    });

    map.on("click", ({ containerPoint }) => onSelect(this.#markers.siteAt(containerPoint)?.code));
    map.on("mousemove", ({ containerPoint }) => {
      const site = this.#markers.siteAt(containerPoint);
      map.getContainer().title = site?.name ?? "";
      map.getContainer().style.cursor = site ? "pointer" : "";
    });
    for (const input of ["pointerdown", "wheel", "keydown"]) {
      map.getContainer().addEventListener(input, () => (this.#automatic = false), { capture: true, passive: true });
    }
    new ResizeObserver(() => {
      map.invalidateSize({ animate: false });
      this.#frame();
    }).observe(map.getContainer());
  }

  /** The sites to keep in sight. With `now`, also if somebody has moved the map. */
  cover(sites, { now = false } = {}) {
    this.#sites = sites;
    this.#automatic ||= now;
    this.#frame();
  }

  /** Into sight, and out from under the details. */
  reveal({ latitude, longitude }) {
    const details = document.getElementById("detail").offsetWidth + 40;
    const right = details < 0.7 * this.#map.getSize().x ? details : 30;
    this.#map.panInside([latitude, longitude], { paddingTopLeft: [30, 30], paddingBottomRight: [right, 30] });
  }

  show(sites, events, options) {
    this.#events = events.filter((event) => !event.cancelled);
    const keys = new Set(this.#events.map(eventKey));
    for (const [key, fronts] of this.#fronts) if (!keys.has(key) && this.#fronts.delete(key)) fronts.remove();
    for (const key of keys) if (!this.#fronts.has(key)) this.#fronts.set(key, new Fronts(this.#map));
    this.#followShaking();
    this.#markers.show(sites, options);
  }

  /** `now` is null when the console is not live, and then no front moves. */
  tick(now) {
    for (const event of this.#events) this.#fronts.get(eventKey(event)).show(event.source, now ?? NaN);
  }

  /** Close in on the sites that alert. The frame only grows, and opens out when the last earthquake is over. */
  #followShaking() {
    const before = this.#shaking;
    const alerting = this.#sites.filter((site) => site.standing.running);
    if (!this.#events.length) this.#shaking = null;
    else if (alerting.length) {
      const bounds = boundsOf([...alerting, ...this.#events.map(({ source }) => source).filter(hasPosition)]);
      if (!before?.contains(bounds)) this.#shaking = bounds.pad(0.15).extend(before);
    }
    if (this.#shaking !== before) this.#frame();
  }

  #frame() {
    if (this.#automatic)
      this.#map.fitBounds(this.#shaking ?? (this.#sites.length ? boundsOf(this.#sites) : JAPAN), FIT);
  }
}
