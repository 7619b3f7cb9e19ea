"""Reference data straight from files, with no database."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from forecasts.methods.reference import Reference
from forecasts.methods.travel_times import TravelTimes, built_in_travel_times
from forecasts.reference.amplification import amplification_at, read_amplification
from forecasts.reference.entries import Entry, Progress, find_entries
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec, read_area_names, read_stations
from forecasts.reference.outlines import Position, areas_at, read_outlines
from forecasts.reference.travel_table import read_travel_times
from forecasts.sites.spec import SiteSpec


class ReferenceData:
    """Amplification comes in many files. Of any other kind the first file counts."""

    def __init__(self, entries: Iterable[Entry], progress: Progress = lambda step, fraction: None) -> None:
        self._progress = progress
        self._contents: dict[Kind, Any] = {}
        self.entries: dict[Kind, list[Entry]] = {}
        self.passed_over: list[Entry] = []
        for entry in entries:
            if not entry.kind or (entry.kind in self.entries and entry.kind is not Kind.AMPLIFICATION):
                self.passed_over.append(entry)
            else:
                self.entries.setdefault(entry.kind, []).append(entry)

    def get(self, kind: Kind, default: Any = None) -> Any:
        """What the files of this kind hold. They are read when it is first asked for."""
        if kind in self.entries and kind not in self._contents:
            self._contents[kind] = self._read(kind, self.entries[kind])
        return self._contents.get(kind, default)

    def _read(self, kind: Kind, entries: list[Entry]) -> Any:
        self._progress(entries[0].name, 0)
        match kind:
            case Kind.TRAVEL_TIMES:
                return read_travel_times(entries[0])
            case Kind.OUTLINES:
                return read_outlines(entries[0], self._progress)
            case Kind.AREA_NAMES:
                return read_area_names(entries[0])
            case Kind.AMPLIFICATION:
                return read_amplification(entries, self._progress)
        return read_stations(entries[0], kind)

    @cached_property
    def reference(self) -> Reference:
        return make_reference(
            self.get(Kind.TRAVEL_TIMES),
            self.get(Kind.REALTIME_STATIONS) or self.get(Kind.INTENSITY_STATIONS, []),
            self.get(Kind.AREA_NAMES) or {each.code: each.name for each in self.get(Kind.OUTLINES, [])},
        )

    def complete(self, sites: Sequence[SiteSpec]) -> list[SiteSpec]:
        """Polygons and amplification are read only if some site needs them, so this too can raise."""
        return completed(
            sites,
            lambda positions: areas_at(positions, self.get(Kind.OUTLINES, [])),
            lambda positions: amplification_at(positions, self.get(Kind.AMPLIFICATION, {}).get),
        )


def read_folder(path: str | Path) -> ReferenceData:
    """Raises ReferenceDataError."""
    data = ReferenceData(find_entries([Path(path)]))
    _ = data.reference  # So that a damaged file raises here.
    return data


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
