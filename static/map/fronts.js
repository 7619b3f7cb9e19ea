// An epicentre and its P and S fronts on a Leaflet map. Leaflet must be loaded first.
//
//   const fronts = new Fronts(map);       // one for each earthquake
//   fronts.show(alert.source, timeMs);    // as often as wanted; a null source draws nothing
//   fronts.remove();

const STYLES = {
  P: { color: "#3d9bff", weight: 2, fill: false },
  S: { color: "#ff4438", weight: 3, fillOpacity: 0.16 },
};
const EARTH_RADIUS_KM = 6371;
const RING_POINTS = 120;
const RETRY_MS = 5000;
const RADIANS = Math.PI / 180;
const CROSS = `<svg viewBox="0 0 28 28" stroke-linecap="round" aria-hidden="true">
  <path d="M5 5 23 23M23 5 5 23" stroke="#fff" stroke-width="8"/>
  <path d="M5 5 23 23M23 5 5 23" stroke="#e0140a" stroke-width="4"/></svg>`;
const DOT = `<svg viewBox="0 0 28 28" aria-hidden="true">
  <circle cx="14" cy="14" r="8" fill="#e0140a" stroke="#fff" stroke-width="3"/></svg>`;

const tables = new Map();

/** Resolves to the radii for a depth, or to null if they cannot be had now. */
function radiiFor(depthKm) {
  const depth = Math.min(Math.max(Math.round(depthKm), 0), 999);
  if (!tables.has(depth)) {
    const loading = fetch(`/fronts/${depth}/`)
      .then((response) => response.json())
      .catch(() => {
        setTimeout(() => tables.delete(depth), RETRY_MS);
        return null;
      });
    tables.set(depth, loading);
  }
  return tables.get(depth);
}

/** 0 before the front surfaces and after the table's end. */
function radiusAt(radii, seconds) {
  const whole = Math.floor(seconds);
  if (!(whole >= 0 && whole + 1 < radii.length)) return 0;
  return radii[whole] + (radii[whole + 1] - radii[whole]) * (seconds - whole);
}

/** A true circle on the globe: Leaflet's own is kilometres off at these sizes. */
function ring({ latitude, longitude }, radiusKm) {
  const { sin, cos } = Math;
  const north = latitude * RADIANS;
  const arc = radiusKm / EARTH_RADIUS_KM;
  return Array.from({ length: RING_POINTS }, (_, index) => {
    const bearing = (2 * Math.PI * index) / RING_POINTS;
    const sine = sin(north) * cos(arc) + cos(north) * sin(arc) * cos(bearing);
    const east = Math.atan2(sin(bearing) * sin(arc) * cos(north), cos(arc) - sin(north) * sine);
    return [Math.asin(sine) / RADIANS, longitude + east / RADIANS];
  });
}

export function hasPosition(source) {
  return Number.isFinite(source?.latitude) && Number.isFinite(source.longitude);
}

/** An assumed source is only where shaking was detected, so no waves spread from it. */
export function hasFronts(source) {
  return hasPosition(source) && !source.assumed && Boolean(source.origin_time) && Number.isFinite(source.depth_km);
}

export class Fronts {
  #layer;
  #waves = new Map();
  #marker = null;
  #marked = null;
  #calls = 0;

  constructor(map) {
    this.#layer = L.layerGroup().addTo(map);
    for (const [wave, style] of Object.entries(STYLES)) {
      const options = { ...style, className: `front-${wave}`, interactive: false, smoothFactor: 0 };
      this.#waves.set(wave, L.polygon([], options));
    }
  }

  /** Draws the source as at `timeMs` since the epoch. Resolves once drawn; without radii, the epicentre stays. */
  async show(source, timeMs) {
    const call = ++this.#calls;
    this.#mark(source);
    const radii = hasFronts(source) ? await radiiFor(source.depth_km) : null;
    if (call !== this.#calls) return;
    for (const [wave, shape] of this.#waves) {
      const radiusKm = radii && radiusAt(radii[wave], (timeMs - Date.parse(source.origin_time)) / 1000);
      if (radiusKm) this.#layer.addLayer(shape.setLatLngs(ring(source, radiusKm)));
      else this.#layer.removeLayer(shape);
    }
  }

  remove() {
    this.#layer.remove();
  }

  #mark(source) {
    const marked = hasPosition(source) ? `${source.latitude} ${source.longitude} ${source.assumed}` : null;
    if (marked === this.#marked) return;
    this.#marked = marked;
    if (this.#marker) this.#layer.removeLayer(this.#marker);
    if (!marked) return;
    const icon = L.divIcon({ className: "epicentre", html: source.assumed ? DOT : CROSS, iconSize: [28, 28] });
    this.#marker = L.marker([source.latitude, source.longitude], { icon, interactive: false, keyboard: false });
    this.#layer.addLayer(this.#marker);
  }
}
