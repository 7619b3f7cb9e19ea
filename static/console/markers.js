// The sites on the map, all on one canvas. Each look is drawn once and then stamped.

import { element, intensityMark } from "./elements.js";
import { INTENSITIES, rankOf } from "./standing.js";
import { say } from "./words.js";

const INK = "#0c1622";
/** A `steady` one stays large in a crowd. */
const PLAIN = {
  fine: { shape: "circle", size: 5, fill: "#4fd18b" },
  none: { shape: "circle", size: 4, fill: "#93a4b8" },
  trouble: { shape: "triangle", size: 7, fill: "#ffc247", steady: true },
  help: { shape: "diamond", size: 13, fill: "#e0140a", edge: "#fff", ink: "#fff", text: "!", steady: true },
};
const MEASURED = {
  alert: { shape: "circle", size: 12, edge: "#fff", numbered: true },
  drill: { shape: "circle", size: 12, edge: "#3fe0e8", numbered: true },
  ended: { shape: "circle", size: 9, numbered: true },
  forecast: { shape: "circle", size: 5.5 },
  observed: { shape: "square", size: 9, numbered: true },
};
const CORNERS = {
  square: [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ],
  diamond: [
    [0, -1],
    [1, 0],
    [0, 1],
    [-1, 0],
  ],
  triangle: [
    [0, -1],
    [1, 0.8],
    [-1, 0.8],
  ],
};
/** Up to so many sites in sight, they are drawn at this scale. */
const SCALES = [
  [80, 1],
  [400, 0.75],
  [2000, 0.5],
  [Infinity, 0.3],
];
const NAMED_UP_TO = 80;
const REACH_PX = 16;

let palette;
const stamps = new Map();

/** The stylesheet's colours for an intensity. */
function coloursOf(intensity) {
  palette ??= INTENSITIES.concat("").map((name) => {
    const probe = document.body.appendChild(intensityMark(name));
    const { backgroundColor: fill, color: ink } = getComputedStyle(probe);
    probe.remove();
    return { fill, ink };
  });
  return palette.at(rankOf(intensity));
}

function paint({ shape, size, fill, edge = INK, ink, text, steady }, scale) {
  const radius = size * (steady ? Math.max(scale, devicePixelRatio * 0.8) : scale);
  const canvas = element("canvas");
  canvas.width = canvas.height = 2 * Math.ceil(radius * 1.1 + 1);
  const pen = canvas.getContext("2d");
  pen.translate(canvas.width / 2, canvas.height / 2);
  if (shape === "circle") pen.arc(0, 0, radius, 0, 2 * Math.PI);
  else for (const [x, y] of CORNERS[shape]) pen.lineTo(x * radius, y * radius);
  pen.closePath();
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: radius / 6 });
  pen.fill();
  if (radius > 4 * devicePixelRatio) pen.stroke();
  if (text && radius > 6.5 * devicePixelRatio) {
    const font = `bold ${radius * 1.15}px sans-serif`;
    Object.assign(pen, { fillStyle: ink, font, textAlign: "center", textBaseline: "middle" });
    pen.fillText(text, 0, radius * 0.08);
  }
  return canvas;
}

function styleOf(look, intensity) {
  const style = MEASURED[look];
  return style ? { ...style, ...coloursOf(intensity), text: style.numbered && (intensity ?? "?") } : PLAIN[look];
}

function stampFor({ look, intensity }, scale) {
  const key = `${look} ${intensity} ${scale}`;
  if (!stamps.has(key)) stamps.set(key, paint(styleOf(look, intensity), scale));
  return stamps.get(key);
}

function lookOf({ standing: { help, kind, figure, trouble }, displays }, inspecting) {
  if (help) return "help";
  if (inspecting) return "observed";
  if (kind === "alert" && figure.mode !== "real") return "drill";
  if (kind && kind !== "cancelled") return kind;
  return trouble ? "trouble" : displays ? "fine" : "none";
}

export function legend() {
  return [
    ["fine", say("オンライン", "Online")],
    ["trouble", say("端末異常", "Display fault")],
    ["none", say("端末なし", "No display")],
    ["alert", say("報知中", "Alerting")],
    ["forecast", say("予想のみ", "Forecast only")],
    ["observed", say("観測", "Observed")],
    ["help", say("支援要請", "Needs help")],
  ].map(([look, label]) => {
    const style = styleOf(look, "4");
    const sample = paint({ ...style, size: 16, steady: false }, devicePixelRatio);
    return element("li", element(style.size < 6 ? "span.small" : "span", sample), label);
  });
}

export class Markers {
  #map;
  #canvas = element("canvas.leaflet-zoom-hide.markers");
  #sites = [];
  #selected = null;
  /** Those in sight, the most urgent first, with where they were drawn. */
  #drawn = [];

  constructor(map) {
    this.#map = map;
    const pane = map.createPane("sites");
    pane.style.zIndex = 450;
    pane.append(this.#canvas);
    map.on("moveend resize", () => this.#draw());
  }

  /** The most urgent first. */
  show(sites, options) {
    // Most changes, such as a display's confirmation, alter nothing here.
    let same = sites.length === this.#sites.length && options.selected === this.#selected;
    sites.forEach((site, index) => {
      const look = lookOf(site, options.inspecting);
      const intensity = MEASURED[look] && (options.inspecting ? site.observed : site.standing.figure).intensity;
      same &&= site === this.#sites[index] && look === site.marker.look && intensity === site.marker.intensity;
      site.marker = { look, intensity };
    });
    this.#sites = sites;
    this.#selected = options.selected;
    if (!same) this.#draw();
  }

  siteAt(point) {
    let nearest = null;
    let reach = REACH_PX;
    for (const { site, x, y } of this.#drawn) {
      const distance = Math.hypot(x - point.x, y - point.y);
      if (distance < reach) [nearest, reach] = [site, distance];
    }
    return nearest;
  }

  #draw() {
    const [map, canvas, ratio] = [this.#map, this.#canvas, devicePixelRatio];
    const size = map.getSize();
    const corner = map.containerPointToLayerPoint([0, 0]);
    const origin = corner.add(map.getPixelOrigin());
    const magnification = 2 ** map.getZoom();
    this.#drawn = [];
    for (const site of this.#sites) {
      site.point ??= map.project([site.latitude, site.longitude], 0);
      const x = site.point.x * magnification - origin.x;
      const y = site.point.y * magnification - origin.y;
      if (x > -REACH_PX && y > -REACH_PX && x < size.x + REACH_PX && y < size.y + REACH_PX)
        this.#drawn.push({ site, x, y });
    }

    L.DomUtil.setPosition(canvas, corner);
    const [width, height] = [Math.round(size.x * ratio), Math.round(size.y * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, width, height);
    const textScale = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
    const room = size.x < 500 ? 0.8 : 1;
    const scale = SCALES.find(([most]) => this.#drawn.length <= most)[1] * textScale * room * ratio;
    if (this.#drawn.length <= NAMED_UP_TO) this.#name(pen, scale, ratio);
    this.#stamp(pen, scale, ratio);
    this.#ringSelected(pen, textScale * ratio, ratio);
  }

  #stamp(pen, scale, ratio) {
    // Of the sites that fall on one spot only the most urgent can be seen, so only it is drawn.
    const taken = new Set();
    const spot = 6 * scale;
    const seen = this.#drawn.filter(({ x, y }) => {
      const cell = Math.round((x * ratio) / spot) * 65536 + Math.round((y * ratio) / spot);
      return !taken.has(cell) && taken.add(cell);
    });
    for (const { site, x, y } of seen.reverse()) {
      const stamp = stampFor(site.marker, scale);
      pen.drawImage(stamp, Math.round(x * ratio - stamp.width / 2), Math.round(y * ratio - stamp.height / 2));
    }
  }

  /** As many names as fit without covering a site or each other. */
  #name(pen, scale, ratio) {
    const half = 8 * scale;
    const font = `${12 * scale}px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(pen, {
      font,
      textBaseline: "middle",
      fillStyle: "#dbe4ef",
      strokeStyle: INK,
      lineWidth: 3 * scale,
      lineJoin: "round",
    });
    const boxes = this.#drawn.map(({ x, y }) => ({ left: x * ratio - half, right: x * ratio + half, y: y * ratio }));
    for (const { site, x, y } of this.#drawn) {
      const { width } = pen.measureText(site.name);
      const gap = Math.max(stampFor(site.marker, scale).width / 2, 9 * scale);
      const free = [x * ratio + gap, x * ratio - gap - width]
        .map((left) => ({ left, right: left + width, y: y * ratio }))
        .find(
          (box) => !boxes.some((it) => it.left < box.right && box.left < it.right && Math.abs(it.y - box.y) < 2 * half),
        );
      if (!free) continue;
      boxes.push(free);
      pen.strokeText(site.name, free.left, free.y);
      pen.fillText(site.name, free.left, free.y);
    }
  }

  #ringSelected(pen, scale, ratio) {
    const chosen = this.#drawn.find(({ site }) => site.code === this.#selected);
    if (!chosen) return;
    Object.assign(pen, { strokeStyle: "#5b9dff", lineWidth: 3 * scale });
    pen.beginPath();
    pen.arc(chosen.x * ratio, chosen.y * ratio, 17 * scale, 0, 2 * Math.PI);
    pen.stroke();
  }
}
