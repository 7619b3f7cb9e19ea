"""What a sensor can truly have felt, given an earthquake or a neighbour. See docs/sensors.md."""

from math import hypot, log10

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.hypocentre import ASSUMED_DEPTH_KM, Hypocentre, HypocentreMethod, site_terms
from forecasts.methods.plum import BEDROCK_TO_400
from forecasts.methods.travel_times import built_in_travel_times
from forecasts.sites.spec import SiteSpec
from receivers.reports import Source

#: A report with no magnitude, or an assumed source, may be of a large earthquake.
UNKNOWN_MAGNITUDE = 7.0
#: How far off an early epicentre can be, and how far a real reading can lie above the formula.
MISPLACED_KM, SCATTER = 20, 1.0
#: No P wave is faster, and no strong wave slower.
FASTEST_KM_PER_S, SLOWEST_KM_PER_S = 8.2, 2.5
#: The error of an origin time and of a sensor's clock. An assumed source is only where a station first shook.
EARLY_S, ASSUMED_EARLY_S = 5, 15
#: A long rupture goes on sending waves.
LATE_S = 60
#: A report that is final, or comes this long after the first, has had time to find the magnitude.
SETTLED_S = 15

_ANY_GROUND = [SiteSpec("", "", 0, 0, deep="use")]


def onset_window(source: Source, distance_km: float) -> tuple[float, float]:
    """The earliest and latest that an earthquake's shaking can start, in seconds after its origin time."""
    hypocentre = Hypocentre.of(source)
    depth_km = hypocentre.depth_km if hypocentre else ASSUMED_DEPTH_KM
    # An early depth can be far too great, so only the latest time counts it.
    earliest = max(distance_km - MISPLACED_KM, 0) / FASTEST_KM_PER_S
    return (
        earliest - (EARLY_S if hypocentre and source.origin_time else ASSUMED_EARLY_S),
        hypot(distance_km, depth_km) / SLOWEST_KM_PER_S + LATE_S,
    )


def strongest_from(source: Source, distance_km: NDArray[np.float64], settled: bool) -> NDArray[np.float64]:
    """The highest intensity on bedrock that the earthquake can cause at these distances."""
    stated = Hypocentre.of(source) or Hypocentre(ASSUMED_DEPTH_KM, UNKNOWN_MAGNITUDE, None)
    # First reports understate the magnitude, and the small ones by most.
    magnitude = stated.magnitude + min(max((9.5 - stated.magnitude) * 0.4, 0), 1.25 if settled else 2)
    method = HypocentreMethod(_ANY_GROUND, built_in_travel_times())
    nearest_km = np.maximum(distance_km - MISPLACED_KM, 0)
    surface = method.estimate(Hypocentre(stated.depth_km, magnitude, None), nearest_km, 0).value
    return surface - site_terms(_ANY_GROUND, BEDROCK_TO_400) + SCATTER


def largest_difference(distance_km: float) -> float:
    """By how much one earthquake's intensity on bedrock can differ between two places this far apart."""
    return 2 + 1.1 * log10(1 + distance_km)
