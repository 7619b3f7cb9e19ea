// What the event's map and its replay share: the data, the base map and the colours.
import { addBaseMap } from "../map/basemap.js";
import { hasPosition } from "../map/fronts.js";

const JAPAN = [[31, 129], [45, 146]];
const MANY_SITES = 300;

/** Resolves to null, having said so on the page, if the data cannot be had. */
export async function openMap(element) {
  const map = L.map(element, { preferCanvas: true, scrollWheelZoom: false, zoomSnap: 0.25 }).fitBounds(JAPAN);
  let data;
  try {
    const [response] = await Promise.all([fetch(element.dataset.url), addBaseMap(map)]);
    data = await response.json();
  } catch {
    document.getElementById("map-error").hidden = false;
    return null;
  }
  // The worst shaken come last, and so are drawn on top.
  const sites = data.sites.map(([id, code, name, latitude, longitude, forecast, observed]) => {
    return { id, code, name, position: [latitude, longitude], forecast, observed };
  });
  const positions = sites.map((site) => site.position);
  if (hasPosition(data.source)) positions.push([data.source.latitude, data.source.longitude]);
  if (positions.length) map.fitBounds(positions, { padding: [30, 30], maxZoom: 8, animate: false });
  element.dataset.sites = sites.length;

  const colours = [...document.querySelectorAll("#legend .shindo")].map((key) => getComputedStyle(key).backgroundColor);
  return { map, data, sites, colours, radius: sites.length > MANY_SITES ? 5 : 10 };
}

/** Leaflet takes a string for HTML, and a site's name is only text. */
export function textNode(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}
