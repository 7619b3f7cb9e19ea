"""The hypocentre method: Si and Midorikawa's (1999) attenuation of peak ground velocity."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Self

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.estimate import Estimate
from forecasts.methods.positions import position_of
from forecasts.methods.result import Method
from forecasts.methods.travel_times import TravelTimes
from forecasts.sites.spec import SiteSpec
from receivers.reports import Source

DEEP_KM = 150
#: What JMA itself assumes in its first reports. A guess is better than silence.
ASSUMED_DEPTH_KM = 10
#: Intensity rises by this much for each tenfold rise in velocity.
INTENSITY_PER_DECADE = 1.72
#: From rock of 600 m/s to the 400 m/s at which J-SHIS's amplification starts.
_ARV600_TO_400 = 1.41


@dataclass(frozen=True, slots=True)
class Hypocentre:
    depth_km: float
    magnitude: float
    origin: float | None

    @classmethod
    def of(cls, source: Source | None) -> Self | None:
        """None for a source that the method cannot use."""
        if source is None or source.assumed or position_of(source) is None:
            return None
        if source.magnitude is None or not isfinite(source.magnitude):
            return None
        depth = source.depth_km
        if depth is None or not isfinite(depth):
            depth = ASSUMED_DEPTH_KM
        origin = source.origin_time.timestamp() if source.origin_time else None
        # The limits only keep a garbled number from overflowing.
        return cls(min(max(depth, 0), 1000), min(max(source.magnitude, -5), 12), origin)

    @property
    def deep(self) -> bool:
        return self.depth_km > DEEP_KM


class HypocentreMethod:
    def __init__(self, sites: Sequence[SiteSpec], travel_times: TravelTimes) -> None:
        self._travel_times = travel_times
        self._site_terms = site_terms(sites, _ARV600_TO_400)
        self._deep_site_terms = np.where([site.deep == "use" for site in sites], self._site_terms, np.nan)

    def estimate(self, hypocentre: Hypocentre, distance_km: NDArray[np.float64], issued: float) -> Estimate:
        terms = self._deep_site_terms if hypocentre.deep else self._site_terms
        value = 2.68 + INTENSITY_PER_DECADE * _log_pgv600(hypocentre, distance_km) + terms
        estimate = Estimate.computed(Method.HYPOCENTRE, value, issued)
        if hypocentre.origin is not None:
            arrival = hypocentre.origin + self._travel_times.seconds("S", hypocentre.depth_km, distance_km)
            arrival[np.isnan(value)] = np.nan
            estimate.arrival = arrival
            estimate.onset = np.where(np.isnan(arrival), issued, arrival)
        return estimate


def site_terms(sites: Sequence[SiteSpec], bedrock_to_400: float) -> NDArray[np.float64]:
    """What each site's ground and correction add to the intensity on bedrock."""
    amplification = bedrock_to_400 * np.array([site.amplification for site in sites], float)
    return INTENSITY_PER_DECADE * np.log10(amplification) + [site.correction for site in sites]


def _log_pgv600(hypocentre: Hypocentre, distance_km: NDArray[np.float64]) -> NDArray[np.float64]:
    mw, depth = hypocentre.magnitude - 0.171, hypocentre.depth_km
    fault_km = 10 ** (0.5 * mw - 1.85)
    to_fault_km = np.maximum(np.sqrt(distance_km**2 + depth**2) - fault_km / 2, 3)
    spreading = np.log10(to_fault_km + 0.0028 * 10 ** (0.5 * mw))
    return (0.58 * mw + 0.0038 * depth - 1.29) - spreading - 0.002 * to_fault_km
