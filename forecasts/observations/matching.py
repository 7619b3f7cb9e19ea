"""What was observed at each site: the nearest reporting station, else the sub-area's maximum."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.areas import name_key
from forecasts.methods.positions import EARTH_RADIUS_KM, Positions
from forecasts.observations.standing import Standing
from forecasts.reference.lists import StationSpec
from forecasts.sites.spec import SiteSpec
from receivers.intensity import rank_of
from receivers.reports import Area, Station

STATION_WITHIN_KM = 10
_SITES_AT_ONCE = 500


class Basis(StrEnum):
    """How a site's observed intensity was found, or why there is none."""

    STAFF = "staff"
    SENSOR = "sensor"
    STATION = "station"
    AREA = "area"
    #: The report would have listed the site's station or sub-area, had it reported enough shaking.
    UNLISTED = "unlisted"
    #: There is a report, but nothing in it can be tied to the site.
    UNMATCHED = "unmatched"
    NO_REPORT = "no_report"


#: A sub-area's maximum may be far away, on other ground.
AT_THE_SITE = (Basis.STAFF, Basis.SENSOR, Basis.STATION)


class Observation(NamedTuple):
    basis: Basis
    #: The rank of the class.
    intensity: int | None = None
    #: "5- or more, not received".
    or_more: bool = False
    #: The name of the station or sub-area.
    place: str = ""
    distance_km: float | None = None
    #: The instrumental intensity, which only a sensor gives.
    value: float | None = None


class Gazetteer:
    """Where the places of a report are. Either list may be empty."""

    def __init__(
        self,
        stations: Sequence[StationSpec],
        area_names: Mapping[str, str],
        areas_of: Callable[[Sequence[StationSpec]], Sequence[str]] = lambda stations: (),
    ) -> None:
        self._areas_of = areas_of
        self._by_code = {station.code: station for station in stations if station.code}
        self._by_name = {name_key(station.name): station for station in stations if station.name}
        self._positions = Positions([s.latitude for s in stations], [s.longitude for s in stations])
        self.area_names = area_names
        self.area_codes = {name_key(name): code for code, name in area_names.items()}

    def find(self, station: Station) -> StationSpec | None:
        return self._by_code.get(station.code or "") or self._by_name.get(name_key(station.name or ""))

    def with_areas(self, stations: Sequence[Station]) -> list[Station]:
        """JMA's list does not say which sub-area a station is in, so that is found from its position."""
        lacking = {each: listed for each in stations if (listed := self.find(each)) and not listed.area_code}
        codes = dict(zip(lacking, self._areas_of(list(lacking.values())), strict=False))
        return [replace(each, area_code=codes[each]) if each in codes else each for each in stations]

    def has_station_near(self, site: SiteSpec) -> bool:
        return len(self._positions.within(site.latitude, site.longitude, STATION_WITHIN_KM)) > 0


class Matching:
    def __init__(self, standing: Standing, gazetteer: Gazetteer) -> None:
        self._standing = standing
        self._gazetteer = gazetteer
        stations = standing.stations if standing.lists_areas else gazetteer.with_areas(standing.stations)
        reporting = [(each, gazetteer.find(each)) for each in stations if each.intensity]
        self._placed = [(station, listed) for station, listed in reporting if listed]
        #: How many reporting stations the list of stations lacks.
        self.unplaced = len(reporting) - len(self._placed)
        self._areas: dict[str, Observation] = {}
        stated_are_known = self._note_areas(standing.areas)
        stations_are_known = self._note_stations(reporting)
        self._areas_are_whole = stated_are_known if standing.lists_areas else stations_are_known
        if not self._areas:
            self._note_areas(standing.earlier_areas)

    def observations(self, sites: Sequence[SiteSpec]) -> dict[int, Observation]:
        """By place in `sites`, for those that have one. For the others see `absence`."""
        areas = self._areas
        found = {place: areas[site.area_code] for place, site in enumerate(sites) if site.area_code in areas}
        if not self._placed:
            return found
        nearest, distances = _nearest(sites, [listed for _, listed in self._placed])
        for place in np.flatnonzero(distances <= STATION_WITHIN_KM).tolist():
            station, listed = self._placed[nearest[place]]
            found[place] = Observation(
                Basis.STATION,
                rank_of(station.intensity),
                station.or_more,
                station.name or listed.name,
                round(float(distances[place]), 1),
            )
        return found

    def absence(self, site: SiteSpec) -> Observation:
        """Being left out of a report means weak shaking only for a site that could have been in it."""
        could_be_listed = (self._areas_are_whole and site.area_code) or (
            self._placed and self._gazetteer.has_station_near(site)
        )
        return Observation(
            Basis.UNLISTED if self._standing.listed_from and could_be_listed else Basis.UNMATCHED
        )

    def _note_areas(self, areas: Sequence[Area]) -> bool:
        """Whether the code of each is known."""
        all_known = True
        for area in areas:
            code = area.code or self._gazetteer.area_codes.get(name_key(area.name or ""))
            if not code:
                all_known = False
            elif area.intensity:
                stated = Observation(Basis.AREA, rank_of(area.intensity), area.or_more, area.name or code)
                self._areas.setdefault(code, stated)
        return all_known

    def _note_stations(self, reporting: Sequence[tuple[Station, StationSpec | None]]) -> bool:
        """A stated maximum leaves out the stations that were not received, and a relay states none.

        Returns whether the sub-area of each is known.
        """
        all_known = bool(reporting)
        for station, listed in reporting:
            if code := station.area_code or (listed.area_code if listed else ""):
                known, rank = self._areas.get(code), rank_of(station.intensity)
                if known is None or (rank, station.or_more) > (known.intensity or 0, known.or_more):
                    name = known.place if known else self._gazetteer.area_names.get(code, code)
                    self._areas[code] = Observation(Basis.AREA, rank, station.or_more, name)
            else:
                all_known = False
        return all_known


def _nearest(
    sites: Sequence[SiteSpec], stations: Sequence[StationSpec]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each site's nearest station and its distance. A sphere is good to 40 m here, and far quicker."""
    here, there = _unit_vectors(sites), _unit_vectors(stations)
    slices = np.array_split(here, len(sites) // _SITES_AT_ONCE + 1)
    nearest = np.concatenate([(some @ there.T).argmax(axis=1) for some in slices])
    return nearest, EARTH_RADIUS_KM * np.linalg.norm(here - there[nearest], axis=1)


def _unit_vectors(places: Sequence[SiteSpec] | Sequence[StationSpec]) -> NDArray[np.float64]:
    north, east = np.radians([[each.latitude for each in places], [each.longitude for each in places]])
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
