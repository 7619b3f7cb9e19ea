// The map on which an epicentre is picked. It is drawn when first shown, since Leaflet needs its size.

import { addBaseMap } from "../map/basemap.js";

const JAPAN = [
  [30, 128],
  [45.5, 146],
];
const SITE_DOT = { radius: 3, stroke: false, fillColor: "#1d5fbf", fillOpacity: 1, interactive: false };

const container = document.getElementById("epicentre-map");
const inputs = ["id_latitude", "id_longitude"].map((id) => document.getElementById(id));

async function drawMap() {
  const map = L.map(container, { minZoom: 3, maxZoom: 11, scrollWheelZoom: false, preferCanvas: true, zoomSnap: 0.25 });
  map.fitBounds(JAPAN);
  for (const position of JSON.parse(document.getElementById("site-positions").textContent)) {
    L.circleMarker(position, SITE_DOT).addTo(map);
  }
  const icon = L.divIcon({ className: "epicentre", html: "✕", iconSize: [28, 28] });
  const mark = L.marker([0, 0], { icon, title: container.dataset.mark, interactive: false, keyboard: false });

  function followInputs() {
    const position = inputs.map((input) => input.valueAsNumber);
    if (position.every(Number.isFinite)) mark.setLatLng(position).addTo(map);
    else mark.remove();
  }
  map.on("click", ({ latlng }) => {
    [inputs[0].value, inputs[1].value] = [latlng.lat.toFixed(2), latlng.lng.toFixed(2)];
    followInputs();
  });
  for (const input of inputs) input.addEventListener("input", followInputs);
  followInputs();
  await addBaseMap(map);
}

new ResizeObserver((_, observer) => {
  if (!container.clientWidth) return;
  observer.disconnect();
  drawMap();
}).observe(container);
