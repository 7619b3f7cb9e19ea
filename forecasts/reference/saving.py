"""Writes reference data to the database: all of a load, or none of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from uuid import uuid4

import numpy as np
from django.db import connection, transaction
from django.db.models import Sum

from forecasts.methods.areas import name_key
from forecasts.models import (
    AmplificationTile,
    AreaName,
    AreaOutline,
    ListedStation,
    ReferenceSet,
    TravelTimeTable,
)
from forecasts.reference.amplification import Grid
from forecasts.reference.contents import Contents
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.kinds import STATION_KINDS, Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.outlines import Outline
from forecasts.reference.stations import listed_stations
from receivers.runtime.language import say


def save_contents(contents: Contents) -> list[ReferenceSet]:
    # Everything is read before the transaction starts, which keeps it short and progress visible.
    travel_times, area_names = contents.travel_times(), contents.area_names()
    stations = {kind: contents.stations(kind) for kind in STATION_KINDS if kind in contents.entries}
    outlines, grid = contents.outlines, contents.amplification
    with _sole_writer():
        counts = {kind: _replace_stations(kind, listed) for kind, listed in stations.items()}
        if travel_times:
            TravelTimeTable.objects.all().delete()
            TravelTimeTable.objects.create(table=travel_times.to_json())
            counts[Kind.TRAVEL_TIMES] = travel_times.s_s.size
        if area_names:
            AreaName.objects.filter(learned=False).delete()
            AreaName.objects.bulk_create(AreaName(code=code, name=name) for code, name in area_names.items())
            counts[Kind.AREA_NAMES] = len(area_names)
        if outlines:
            counts[Kind.OUTLINES] = _replace_outlines(outlines)
        if grid.tiles:
            counts[Kind.AMPLIFICATION] = _add_amplification(grid)
        return [
            _note(kind, ", ".join(entry.name for entry in contents.entries[kind]), counts[kind])
            for kind in Kind
            if kind in counts
        ]


def save_stations(kind: Kind, stations: Sequence[StationSpec], source: str) -> ReferenceSet:
    """Replace one list of stations with one from elsewhere, such as a provider's API."""
    if not stations:
        raise ReferenceDataError(source, say("観測点がありません", "it lists no station"))
    for number, station in enumerate(stations, 1):
        if fault := station.fault(kind):
            raise ReferenceDataError(source, fault, number)
    with _sole_writer():
        return _note(kind, source, _replace_stations(kind, stations))


def save_amplification(grid: Grid, source: str) -> ReferenceSet:
    with _sole_writer():
        return _note(Kind.AMPLIFICATION, source, _add_amplification(grid))


@contextmanager
def _sole_writer() -> Iterator[None]:
    """Two loads at once would each keep the other's rows. Readers are not held up."""
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(hashtext('eewfleet reference data'))")
        yield


def _note(kind: Kind, source: str, count: int) -> ReferenceSet:
    values = {"source": source, "count": count, "revision": uuid4()}
    return ReferenceSet.objects.update_or_create(kind=kind, defaults=values)[0]


def _replace_outlines(outlines: Sequence[Outline]) -> int:
    AreaOutline.objects.all().delete()
    for outline in outlines:
        bounds = dict(zip(("west", "south", "east", "north"), outline.shape.bounds, strict=True))
        AreaOutline.objects.create(code=outline.code, name=outline.name, shape=outline.shape.wkb, **bounds)
    return len({outline.code for outline in outlines})


def _replace_stations(kind: Kind, stations: Sequence[StationSpec]) -> int:
    """JMA's public list has no codes, so a station keeps those that an earlier list gave its name."""
    earlier = {name_key(station.name): station for station in listed_stations(kind)}
    rows = []
    for station in stations:
        if not station.code and (old := earlier.get(name_key(station.name))):
            station = replace(station, code=old.code, area_code=station.area_code or old.area_code)
        rows.append(ListedStation(kind=kind, **asdict(station)))
    ListedStation.objects.filter(kind=kind).delete()
    return len(ListedStation.objects.bulk_create(rows, batch_size=1000))


def _add_amplification(grid: Grid) -> int:
    """J-SHIS also publishes by region, so new cells join the old. Returns how many are known."""
    for key, cells in grid.tiles.items():
        tile = AmplificationTile.objects.filter(primary_mesh=key).first()
        merged = AmplificationTile(primary_mesh=key)
        merged.cells = np.where(cells > 0, cells, tile.cells) if tile else cells
        merged.save(force_insert=tile is None)
    return AmplificationTile.objects.aggregate(cells=Sum("known_cells", default=0))["cells"]
