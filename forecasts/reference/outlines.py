"""The sub-areas' polygons, and which sub-area a position is in."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import cos, radians
from typing import Any

import numpy as np
import orjson
import shapely
from numpy.typing import NDArray

from forecasts.reference.entries import Entry, Progress
from forecasts.reference.kinds import SHAPEFILE_MAGIC
from forecasts.reference.lists import JAPAN_BOUNDS, area_fault, read_json, text_of
from forecasts.reference.shapefiles import read_shapes
from receivers.runtime.language import say

MAX_GEOJSON_BYTES = 20 * 2**20
#: Piers and reclaimed land lie just outside every polygon.
COAST_KM = 5

_KM_PER_DEGREE = 111.0
#: COAST_KM in degrees of longitude at Japan's northern end, with room.
_COAST_DEGREES = 0.08
#: JMA draws every rock. A shape with more points than this is thinned, by at most 20 m.
_PLENTY_OF_POINTS, _TOLERANCE_DEGREES = 10_000, 0.0002

Position = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Outline:
    code: str
    name: str
    #: In longitude and latitude.
    shape: shapely.Geometry


def read_outlines(entry: Entry, progress: Progress) -> list[Outline]:
    """From a shapefile or GeoJSON. The few shapes with no code belong to no sub-area."""
    is_shapefile = entry.start().startswith(SHAPEFILE_MAGIC)
    outlines = []
    for attributes, shape in read_shapes(entry, progress) if is_shapefile else _features(entry):
        lowered = {key.lower(): text_of(value) for key, value in attributes.items()}
        code, name = lowered.get("code", ""), lowered.get("name", "")
        if not code or shape is None or shape.is_empty:
            continue
        if fault := area_fault(code, name) or _shape_fault(name, shape):
            raise entry.error(fault)
        outlines.append(Outline(code, name, _thinned(shape)))
    if not outlines:
        raise entry.error(say("code 属性のある図形がありません", "no shape has a code attribute"))
    return outlines


def areas_at(positions: Sequence[Position], outlines: Iterable[Outline]) -> list[str]:
    """Each latitude and longitude's sub-area code, or "". Only one outline is held at a time."""
    points = np.array(positions, float).reshape(-1, 2)
    codes = np.full(len(points), "", object)
    gaps_km = np.full(len(points), np.inf)
    for outline in outlines:
        places = np.flatnonzero(may_reach(outline.shape.bounds, points) & (gaps_km > 0))
        if len(places):
            found_km = _distances_km(outline.shape, points[places])
            nearer = found_km < gaps_km[places]
            codes[places[nearer]], gaps_km[places[nearer]] = outline.code, found_km[nearer]
    return codes.tolist()


def may_reach(bounds: Sequence[float], points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which latitudes and longitudes could belong to a shape with these bounds."""
    west, south, east, north = bounds
    within = (points + _COAST_DEGREES >= (south, west)) & (points - _COAST_DEGREES <= (north, east))
    return within[:, 0] & within[:, 1]


def _distances_km(shape: shapely.Geometry, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Zero inside the shape, and infinite beyond COAST_KM."""
    scale = _KM_PER_DEGREE * np.array([cos(radians(points[:, 0].mean())), 1])
    flat = shapely.transform(shape, lambda corners: corners * scale)
    shapely.prepare(flat)
    places = shapely.points(points[:, ::-1] * scale)
    distances = np.where(shapely.intersects(flat, places), 0, np.inf)
    outside = np.flatnonzero(distances)
    distances[outside] = shapely.length(shapely.shortest_line(flat, places[outside]))
    return np.where(distances <= COAST_KM, distances, np.inf)


def _features(entry: Entry) -> Iterator[tuple[Mapping[str, Any], shapely.Geometry | None]]:
    collection = read_json(entry, MAX_GEOJSON_BYTES)
    try:
        for feature in collection["features"]:
            shape = feature["geometry"] and shapely.from_geojson(orjson.dumps(feature["geometry"]))
            yield dict(feature["properties"] or {}), shape or None
    except (KeyError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = say("GeoJSON の図形を読めません", "a GeoJSON feature cannot be read")
        raise entry.error(f"{cause} ({str(error)[:100]})") from None


def _shape_fault(name: str, shape: shapely.Geometry) -> str | None:
    if shape.geom_type not in ("Polygon", "MultiPolygon"):
        return say(f"{name} の図形がポリゴンではありません", f"the shape of {name} is no polygon")
    if not shapely.box(*JAPAN_BOUNDS).covers(shape.envelope):
        return say(
            f"{name} の座標が日本の経度・緯度ではありません",
            f"the coordinates of {name} are not longitudes and latitudes in Japan",
        )
    return None


def _thinned(shape: shapely.Geometry) -> shapely.Geometry:
    if shapely.get_num_coordinates(shape) <= _PLENTY_OF_POINTS:
        return shape
    parts = shapely.get_parts(shape)
    thinned = shapely.simplify(parts, _TOLERANCE_DEGREES, preserve_topology=False)
    # An islet narrower than the tolerance would vanish.
    kept = np.where(shapely.is_empty(thinned), shapely.envelope(parts), thinned)
    return shapely.multipolygons(shapely.get_parts(kept[shapely.area(kept) > 0]))
