"""What a set of files holds, each kind read when it is first asked for, and what follows from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from forecasts.methods.reference import Reference
from forecasts.methods.travel_times import TravelTimes, built_in_travel_times
from forecasts.reference.amplification import Grid, read_amplification
from forecasts.reference.entries import Entry, Progress
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec, read_area_names, read_stations
from forecasts.reference.outlines import Outline, Position, read_outlines
from forecasts.reference.travel_table import read_travel_times
from forecasts.sites.spec import SiteSpec


class Contents:
    """Amplification comes in many files. Of any other kind the first file counts."""

    def __init__(self, entries: Iterable[Entry], progress: Progress = lambda step, fraction: None) -> None:
        self._progress = progress
        self.entries: dict[Kind, list[Entry]] = {}
        self.passed_over: list[Entry] = []
        for entry in entries:
            if not entry.kind or (entry.kind in self.entries and entry.kind is not Kind.AMPLIFICATION):
                self.passed_over.append(entry)
            else:
                self.entries.setdefault(entry.kind, []).append(entry)

    def travel_times(self) -> TravelTimes | None:
        entry = self._begin(Kind.TRAVEL_TIMES)
        return read_travel_times(entry) if entry else None

    def stations(self, kind: Kind) -> list[StationSpec]:
        entry = self._begin(kind)
        return read_stations(entry, kind) if entry else []

    def area_names(self) -> dict[str, str]:
        entry = self._begin(Kind.AREA_NAMES)
        return read_area_names(entry) if entry else {}

    @cached_property
    def outlines(self) -> list[Outline]:
        entry = self._begin(Kind.OUTLINES)
        return read_outlines(entry, self._progress) if entry else []

    @cached_property
    def amplification(self) -> Grid:
        grid = Grid()
        for entry in self.entries.get(Kind.AMPLIFICATION, ()):
            read_amplification(entry, grid, self._progress)
        return grid

    def _begin(self, kind: Kind) -> Entry | None:
        if kind not in self.entries:
            return None
        (entry,) = self.entries[kind]
        self._progress(entry.name, 0)
        return entry


def make_reference(
    travel_times: TravelTimes | None, stations: Sequence[StationSpec], area_names: Mapping[str, str]
) -> Reference:
    return Reference(
        travel_times or built_in_travel_times(),
        {station.code: (station.latitude, station.longitude) for station in stations if station.code},
        {name: code for code, name in area_names.items()},
    )


def completed(
    sites: Sequence[SiteSpec],
    areas_at: Callable[[Sequence[Position]], Sequence[str]],
    amplification_at: Callable[[Sequence[Position]], Sequence[float | None]],
) -> list[SiteSpec]:
    """With what follows from each position. What was entered stands, and no needless look-up is made."""
    found: list[dict[str, Any]] = [{} for _ in sites]
    for name, look_up, places in (
        ("area_code", areas_at, [n for n, site in enumerate(sites) if not site.area_code]),
        ("arv400", amplification_at, [n for n, site in enumerate(sites) if site.amplification_assumed]),
    ):
        values = look_up([(sites[n].latitude, sites[n].longitude) for n in places]) if places else ()
        for place, value in zip(places, values, strict=True):
            if value:
                found[place][name] = value
    return [replace(site, **values) if values else site for site, values in zip(sites, found, strict=True)]
