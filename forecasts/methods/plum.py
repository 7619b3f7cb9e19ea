"""PLUM from stations: shaking that is measured nearby is taken to arrive undamped."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from math import isfinite
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.estimate import Estimate
from forecasts.methods.hypocentre import site_terms
from forecasts.methods.positions import Positions, position_of
from forecasts.methods.result import Method
from forecasts.sites.spec import SiteSpec
from receivers.intensity import CLASS_STARTS, rank_of
from receivers.reports import Station

RADIUS_KM = 30
#: From the bedrock of JMA's real-time intensity to the 400 m/s at which J-SHIS's amplification starts.
BEDROCK_TO_400 = 1.57
_SENSORS_REMEMBERED = 4096

#: A station's real-time intensity, and the sites near it.
Reading = tuple[float, NDArray[np.intp]]


class PlumMethod:
    """Each station's neighbours are found once, so a report costs only as much as the sites it reaches."""

    def __init__(
        self, sites: Sequence[SiteSpec], positions: Positions, stations: Mapping[str, tuple[float, float]]
    ) -> None:
        self._site_terms = site_terms(sites, BEDROCK_TO_400)
        near = partial(positions.within, radius_km=RADIUS_KM)
        self._near_station = {code: near(*position) for code, position in stations.items()}
        self._near_sensor = lru_cache(_SENSORS_REMEMBERED)(near)

    def readings(self, stations: Sequence[Station]) -> list[Reading]:
        """Of the stations that have both a value and a known position."""
        found = []
        for station in stations:
            if position := position_of(station):
                places = self._near_sensor(*position)
            elif station.code in self._near_station:
                places = self._near_station[station.code]
            else:
                continue
            if (value := _value_of(station)) is not None:
                found.append((value, places))
        return found

    def estimate(self, readings: Sequence[Reading], issued: float) -> Estimate:
        largest = np.full(len(self._site_terms), np.nan)
        for value, places in sorted(readings, key=itemgetter(0)):
            largest[places] = value
        return Estimate.computed(Method.PLUM, largest + self._site_terms, issued)


def _value_of(station: Station) -> float | None:
    """A station that gives only a class counts with the start of that class."""
    if station.value is not None and isfinite(station.value):
        return station.value
    rank = rank_of(station.intensity)
    return CLASS_STARTS[rank - 1] if rank > 0 else None
