"""Polygons and their attributes from a shapefile."""

import io
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import shapefile
import shapely

from forecasts.reference.entries import Entry, Progress
from forecasts.reference.errors import ReferenceDataError, too_large
from receivers.runtime.language import say

MAX_SHAPE_BYTES = 40 * 2**20
MAX_ATTRIBUTE_BYTES = 5 * 2**20
_FILE_HEADER_BYTES = 100
_NULL, _POLYGON_TYPES = 0, (5, 15, 25)


def read_shapes(entry: Entry, progress: Progress) -> Iterator[tuple[dict[str, Any], shapely.Geometry | None]]:
    records = _records(entry)
    with entry.open() as file:
        file.read(_FILE_HEADER_BYTES)
        for number, record in enumerate(records, 1):
            try:
                shape = _next_shape(file, entry)
            except ReferenceDataError:
                raise
            except (struct.error, ValueError, shapely.errors.ShapelyError):
                cause = say(f"{number}番目の図形が壊れています", f"shape {number} is damaged or cut short")
                raise entry.error(cause) from None
            progress(entry.name, file.tell() / entry.size)
            yield record, shape
        # Only at its end is an archive's member checked against its checksum.
        if file.read(1):
            raise entry.error(say("属性のない図形があります", "it has more shapes than attributes"))


def _records(entry: Entry) -> list[dict[str, Any]]:
    if entry.attributes is None:
        raise entry.error(say("対になる .dbf ファイルがありません", "its .dbf file is missing"))
    content = entry.attributes.content(MAX_ATTRIBUTE_BYTES)
    for encoding in ("utf-8", "cp932"):
        try:
            table = shapefile.Reader(dbf=io.BytesIO(content), encoding=encoding)
            # A deleted record still has its shape.
            return [row.as_dict() if row else {} for row in map(table.record, range(len(table)))]
        except (shapefile.ShapefileException, struct.error, ValueError, LookupError):
            continue
    raise entry.attributes.error(say("属性の表が壊れています", "the attribute table is damaged"))


def _next_shape(file: IO[bytes], entry: Entry) -> shapely.Geometry | None:
    """pyshp makes a tuple of each point, which for JMA's coastlines takes seven times the memory."""
    size = 2 * struct.unpack(">4xI", file.read(8))[0]
    if size > MAX_SHAPE_BYTES:
        raise too_large(say(f"{entry.name} の図形", f"{entry.name}, one shape"), MAX_SHAPE_BYTES)
    content = file.read(size)
    (shape_type,) = struct.unpack_from("<i", content)
    if shape_type == _NULL:
        return None
    if shape_type not in _POLYGON_TYPES:
        raise entry.error(say("図形がポリゴンではありません", "its shapes are not polygons"))
    ring_count, point_count = struct.unpack_from("<II", content, 36)
    starts = np.frombuffer(content, "<i4", ring_count, 44)
    points = np.frombuffer(content, "<f8", 2 * point_count, 44 + starts.nbytes).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise ValueError
    return _polygons([shapely.LinearRing(ring) for ring in np.split(points, starts[1:])])


def _polygons(rings: list[shapely.LinearRing]) -> shapely.MultiPolygon:
    """A ring that runs anticlockwise is a hole in the smallest clockwise ring around it."""
    shells = sorted((shapely.Polygon(ring) for ring in rings if not ring.is_ccw), key=shapely.area)
    holes: list[list[shapely.LinearRing]] = [[] for _ in shells]
    strays = []
    tree = shapely.STRtree(shells)
    for ring in filter(shapely.is_ccw, rings):
        hole = shapely.Polygon(ring)
        around = [n for n in tree.query(hole.point_on_surface(), "within") if shells[n].area > hole.area]
        if around:
            holes[min(around)].append(ring)
        else:
            strays.append(hole)
    pierced = [shapely.Polygon(shell.exterior, inner) for shell, inner in zip(shells, holes, strict=True)]
    return shapely.MultiPolygon(pierced + strays)
