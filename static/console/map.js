// The map: sites, epicentres and fronts, and GSI's tiles for those who ask for them.

import { addBaseMap } from "../map/basemap.js";
import { Fronts, hasPosition } from "../map/fronts.js";
import { eventKey } from "./fleet.js";
import { Markers, legend } from "./markers.js";
import { say } from "./words.js";

const GSI_TILES = "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png";
const GSI_CREDIT = `<a href="https://maps.gsi.go.jp/development/ichiran.html" target="_blank" rel="noopener">${say("地理院タイル", "GSI Tiles")}</a>`;
const TILES_CHOICE = "eewfleet.gsi-tiles";
const JAPAN = [[30, 129], [45, 146]];
const FIT = { padding: [40, 40], maxZoom: 8, animate: false };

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
  /** Until somebody moves the map, it keeps every site in sight. */
  #fitted = true;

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
    document.getElementById("fit").addEventListener("click", () => this.fit(this.#sites));

    map.on("click", ({ containerPoint }) => onSelect(this.#markers.siteAt(containerPoint)?.code));
    map.on("mousemove", ({ containerPoint }) => {
      const site = this.#markers.siteAt(containerPoint);
      map.getContainer().title = site?.name ?? "";
      map.getContainer().style.cursor = site ? "pointer" : "";
    });
    for (const input of ["pointerdown", "wheel", "keydown"]) {
      map.getContainer().addEventListener(input, () => (this.#fitted = false), { capture: true, passive: true });
    }
    new ResizeObserver(() => {
      map.invalidateSize({ animate: false });
      if (this.#fitted) this.fit(this.#sites);
    }).observe(map.getContainer());
  }

  /** Bring these sites, and the epicentres, into sight. */
  fit(sites) {
    this.#sites = sites;
    this.#fitted = true;
    const places = [...sites, ...this.#events.map(({ source }) => source).filter(hasPosition)];
    this.#map.fitBounds(sites.length ? places.map(({ latitude, longitude }) => [latitude, longitude]) : JAPAN, FIT);
  }

  /** As `fit`, unless somebody has chosen what to look at. */
  follow(sites) {
    this.#sites = sites;
    if (this.#fitted) this.fit(sites);
  }

  reveal({ latitude, longitude }) {
    this.#map.panInside([latitude, longitude], { padding: [30, 30] });
  }

  show(sites, events, options) {
    this.#events = events.filter((event) => !event.cancelled);
    const keys = new Set(this.#events.map(eventKey));
    for (const [key, fronts] of this.#fronts) if (!keys.has(key) && this.#fronts.delete(key)) fronts.remove();
    const fresh = this.#events.filter((event) => !this.#fronts.has(eventKey(event)));
    for (const event of fresh) this.#fronts.set(eventKey(event), new Fronts(this.#map));
    const inSight = ({ source }) => !hasPosition(source) || this.#map.getBounds().contains([source.latitude, source.longitude]);
    if (!fresh.every(inSight)) this.follow(this.#sites);
    this.#markers.show(sites, options);
  }

  /** `now` is null when the console is not live, and then no front moves. */
  tick(now) {
    for (const event of this.#events) this.#fronts.get(eventKey(event)).show(event.source, now ?? NaN);
  }
}
