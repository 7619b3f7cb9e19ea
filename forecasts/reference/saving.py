"""Writes reference data to the database."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any
from uuid import uuid4

import numpy as np
from django.db import transaction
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
from forecasts.reference.amplification import Tiles
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.outlines import Outline
from forecasts.reference.stations import listed_stations
from receivers.runtime.language import say
from receivers.runtime.sql import execute


@transaction.atomic
def save(kind: Kind, content: Any, source: str) -> ReferenceSet:
    """`content` is as the kind's reader gives it."""
    # Two loads at once would each keep the other's rows. Readers are not held up.
    execute("SELECT pg_advisory_xact_lock(hashtext('eewfleet reference data'))")
    match kind:
        case Kind.TRAVEL_TIMES:
            TravelTimeTable.objects.all().delete()
            TravelTimeTable.objects.create(table=content.to_json())
            count = content.s_s.size
        case Kind.AREA_NAMES:
            AreaName.objects.filter(learned=False).delete()
            AreaName.objects.bulk_create(AreaName(code=code, name=name) for code, name in content.items())
            count = len(content)
        case Kind.OUTLINES:
            count = _replace_outlines(content)
        case Kind.AMPLIFICATION:
            count = _add_amplification(content)
        case _:
            count = _replace_stations(kind, content)
    values = {"source": source, "count": count, "revision": uuid4()}
    return ReferenceSet.objects.update_or_create(kind=kind, defaults=values)[0]


def save_stations(kind: Kind, stations: Sequence[StationSpec], source: str) -> ReferenceSet:
    """Replace one list of stations with one from elsewhere, such as a provider's API."""
    if not stations:
        raise ReferenceDataError(source, say("観測点がありません", "it lists no station"))
    for number, station in enumerate(stations, 1):
        if fault := station.fault(kind):
            raise ReferenceDataError(source, fault, number)
    return save(kind, stations, source)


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


def _add_amplification(tiles: Tiles) -> int:
    """J-SHIS also publishes by region, so new cells join the old. Returns how many are known."""
    for key, cells in tiles.items():
        tile = AmplificationTile.objects.filter(primary_mesh=key).first()
        merged = AmplificationTile(primary_mesh=key)
        merged.cells = np.where(cells > 0, cells, tile.cells) if tile else cells
        merged.save(force_insert=tile is None)
    return AmplificationTile.objects.aggregate(cells=Sum("known_cells", default=0))["cells"]
