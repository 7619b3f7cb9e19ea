import { Fronts } from "../map/fronts.js";
import { openMap, textNode } from "./event-map.js";

const OUTLINE = { color: "#17202b", weight: 0.7, fillOpacity: 1 };
const element = document.getElementById("map");

function draw({ map, data, sites, colours, radius }) {
  const words = element.dataset;
  const written = (rank) => data.classes[rank]?.[1] ?? "—";
  for (const site of sites) {
    const ring = { ...OUTLINE, radius, fillColor: colours[site.forecast] ?? "#fff" };
    L.circleMarker(site.position, ring)
      .bindTooltip(() =>
        textNode(`${site.name}: ${words.forecast} ${written(site.forecast)}, ${words.observed} ${written(site.observed)}`),
      )
      .on("click", () => location.assign(`${words.eventUrl}sites/${encodeURIComponent(site.code)}/`))
      .addTo(map);
    const centre = { ...OUTLINE, radius: radius * 0.55, fillColor: colours[site.observed] ?? "#fff" };
    L.circleMarker(site.position, { ...centre, interactive: false }).addTo(map);
  }
  // With no origin time only the epicentre is drawn.
  new Fronts(map).show({ ...data.source, origin_time: null }, 0);
}

const opened = await openMap(element);
if (opened) draw(opened);
