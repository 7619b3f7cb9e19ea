// Japan and its neighbours on a Leaflet map, with no tile server. Leaflet must be loaded first.

const PALETTES = {
  light: { sea: "#d5e4ee", neighbours: "#e6e9e6", land: "#fdfcf7", coast: "#7f97a8", borders: "#bfc5c4" },
  dark: { sea: "#0c1622", neighbours: "#18232f", land: "#2a3949", coast: "#688098", borders: "#47596c" },
};
const PANE = "basemap";
// Under the tile pane (200), so that optional tiles cover the outline where they load.
const PANE_Z_INDEX = 150;

/** A line is latitude and longitude in turn, in thousandths of a degree from the point before. */
function pointsOf(steps) {
  const points = [];
  let latitude = 0;
  let longitude = 0;
  for (let index = 0; index < steps.length; index += 2) {
    latitude += steps[index];
    longitude += steps[index + 1];
    points.push([latitude / 1000, longitude / 1000]);
  }
  return points;
}

/** Resolves to the layer once it is on the map; rejects if the outline cannot be fetched. */
export async function addBaseMap(map, { dark = false } = {}) {
  const colours = PALETTES[dark ? "dark" : "light"];
  map.getContainer().style.background = colours.sea;

  const response = await fetch(new URL("japan.json", import.meta.url));
  if (!response.ok) throw new Error(`The base map did not load: HTTP ${response.status}`);
  const outline = await response.json();

  const pane = map.getPane(PANE) ?? map.createPane(PANE);
  pane.style.zIndex = PANE_Z_INDEX;
  pane.style.pointerEvents = "none";
  const drawn = { renderer: L.canvas({ pane: PANE, padding: 0.5 }), interactive: false, smoothFactor: 0.5 };
  const land = (rings, style) =>
    L.polygon(
      rings.map((ring) => [pointsOf(ring)]),
      { ...drawn, fillOpacity: 1, ...style },
    );
  return L.layerGroup(
    [
      land(outline.neighbours, { fillColor: colours.neighbours, stroke: false }),
      land(outline.japan, { fillColor: colours.land, color: colours.coast, weight: 0.9 }),
      L.polyline(outline.borders.map(pointsOf), { ...drawn, color: colours.borders, weight: 0.8 }),
    ],
    { attribution: "Natural Earth" },
  ).addTo(map);
}
