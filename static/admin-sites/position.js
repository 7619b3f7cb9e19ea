// Keeps the mark on the site form's map and the latitude and longitude inputs in step.

import { addBaseMap } from "../map/basemap.js";

const JAPAN = [
  [26, 127],
  [45.5, 146],
];
const CLOSE_ZOOM = 8;
const PAIR = /^\s*(\d+\.\d+)\s*[,\s]\s*(\d+\.\d+)\s*$/;

const container = document.getElementById("site-map");
const words = document.getElementById("site-map-words").dataset;
// Absent for someone who may only view.
const latitude = document.getElementById("id_latitude");
const longitude = document.getElementById("id_longitude");

const map = L.map(container, { minZoom: 3, maxZoom: 13, scrollWheelZoom: false }).fitBounds(JAPAN);
const mark = L.marker([0, 0], {
  icon: L.divIcon({ className: "site-mark", iconSize: [20, 20] }),
  title: words.marker,
  draggable: Boolean(latitude),
});

function isDark() {
  const theme = document.documentElement.dataset.theme;
  return theme === "dark" || (theme !== "light" && matchMedia("(prefers-color-scheme: dark)").matches);
}

/** Degrees, minutes and seconds are read by the server; the mark is away until then. */
function show(latitudeText, longitudeText) {
  const [north, east] = [latitudeText, longitudeText].map((text) => Number(text.normalize("NFKC")));
  if (north > 0 && north < 85 && east > 0 && east <= 180) {
    mark.setLatLng([north, east]).addTo(map);
    map.setView([north, east], Math.max(map.getZoom(), CLOSE_ZOOM), { animate: false });
  } else {
    mark.remove();
  }
}

function place(position) {
  latitude.value = position.lat.toFixed(4);
  longitude.value = position.lng.toFixed(4);
  mark.setLatLng(position).addTo(map);
}

function followInputs() {
  const pair = PAIR.exec(latitude.value.normalize("NFKC"));
  if (pair) [, latitude.value, longitude.value] = pair;
  show(latitude.value, longitude.value);
}

if (latitude) {
  container.after(Object.assign(document.createElement("p"), { className: "help", textContent: words.hint }));
  map.on("click", (event) => place(event.latlng));
  mark.on("dragend", () => place(mark.getLatLng()));
  latitude.addEventListener("change", followInputs);
  latitude.addEventListener("paste", () => setTimeout(followInputs));
  longitude.addEventListener("change", followInputs);
  followInputs();
} else {
  show(container.dataset.latitude, container.dataset.longitude);
}
L.control.scale({ imperial: false }).addTo(map);
await addBaseMap(map, { dark: isDark() });
