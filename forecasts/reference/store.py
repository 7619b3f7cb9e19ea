"""The loaded reference data as the servers use it. It lives in PostgreSQL, so they all share it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from shapely import from_wkb

from forecasts.methods.areas import named_areas
from forecasts.methods.reference import Reference
from forecasts.methods.travel_times import TravelTimes
from forecasts.models import AmplificationTile, AreaName, AreaOutline, ReferenceSet, TravelTimeTable
from forecasts.models.sites import SiteQuerySet
from forecasts.reference.amplification import Tile, amplification_at
from forecasts.reference.folder import completed, make_reference
from forecasts.reference.gaps import Gap, gaps_of
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import name_fault
from forecasts.reference.outlines import Outline, Position, areas_at, may_reach
from forecasts.reference.stations import listed_stations
from forecasts.sites.spec import SiteSpec
from receivers.reports import Report

#: When a row of these changes, `load_reference` and `effective_specs` may give something new.
REFERENCE_MODELS = (ReferenceSet, AreaName)

_POSITIONS_REMEMBERED = 300_000
_answers: dict[Kind, tuple[UUID, dict[Position, Any]]] = {}


class ResolvedSite(NamedTuple):
    """A site beside what follows from its position, and what it still lacks."""

    entered: SiteSpec
    effective: SiteSpec
    area_name: str
    gaps: list[Gap]


def load_reference() -> Reference:
    table = TravelTimeTable.objects.first()
    return make_reference(
        TravelTimes.from_json(table.table) if table else None,
        # A real-time station has the code of the intensity station that it is.
        listed_stations(Kind.REALTIME_STATIONS) or listed_stations(Kind.INTENSITY_STATIONS),
        known_areas(),
    )


def effective_specs(sites: SiteQuerySet) -> list[SiteSpec]:
    return complete(sites.specs())


def complete(sites: Sequence[SiteSpec]) -> list[SiteSpec]:
    """Nothing is stored with a site, so this is right however the site was added or moved."""
    return completed(
        sites,
        partial(_remembered, Kind.OUTLINES, _areas_at),
        partial(_remembered, Kind.AMPLIFICATION, partial(amplification_at, tile_of=_tile_of)),
    )


def resolve(sites: Sequence[SiteSpec]) -> list[ResolvedSite]:
    areas = listed_areas()
    return [
        ResolvedSite(entered, effective, areas.get(effective.area_code, ""), gaps_of(effective, areas))
        for entered, effective in zip(sites, complete(sites), strict=True)
    ]


def listed_areas() -> dict[str, str]:
    """The names of the loaded sub-areas, by code."""
    drawn = dict(AreaOutline.objects.values_list("code", "name"))
    return drawn | dict(AreaName.objects.filter(learned=False).values_list("code", "name"))


def known_areas() -> dict[str, str]:
    """The same, with those that only telegrams have named."""
    return dict(AreaName.objects.filter(learned=True).values_list("code", "name")) | listed_areas()


def remember_area_names(report: Report) -> None:
    """Keep what a report teaches, so that it outlasts a restart. Writes only what is new."""
    if names := {code: name for code, name in named_areas(report) if not name_fault(name)}:
        known = set(AreaName.objects.filter(code__in=names).values_list("code", "name"))
        # In order, so that two workers cannot deadlock.
        news = sorted(names.items() - known)
        AreaName.objects.bulk_create(
            [AreaName(code=code, name=name, learned=True) for code, name in news],
            update_conflicts=True,
            unique_fields=["code", "learned"],
            update_fields=["name"],
        )


def _remembered(
    kind: Kind, look_up: Callable[[Sequence[Position]], Sequence[Any]], positions: Sequence[Position]
) -> list[Any]:
    """A process looks each position up once per load, so changing one site does not read all Japan again."""
    revision = ReferenceSet.objects.filter(kind=kind).values_list("revision", flat=True).first()
    if revision is None:
        return [None] * len(positions)
    remembered_at, answers = _answers.get(kind, (None, {}))
    if remembered_at != revision or len(answers) > _POSITIONS_REMEMBERED:
        answers = {}
        _answers[kind] = revision, answers
    if new := list(set(positions) - answers.keys()):
        answers.update(zip(new, look_up(new), strict=True))
    return [answers[position] for position in positions]


def _areas_at(positions: Sequence[Position]) -> list[str]:
    points = np.array(positions)
    boxes = AreaOutline.objects.values_list("code", "west", "south", "east", "north")
    # By code, because a load between the two queries gives the rows new keys.
    near = {code for code, *bounds in boxes if may_reach(bounds, points).any()}
    rows = AreaOutline.objects.filter(code__in=near).order_by("id").iterator(chunk_size=8)
    return areas_at(positions, (Outline(row.code, row.name, from_wkb(bytes(row.shape))) for row in rows))


def _tile_of(primary_mesh: int) -> Tile | None:
    tile = AmplificationTile.objects.filter(primary_mesh=primary_mesh).first()
    return tile.cells if tile else None
