"""First arrivals in a spherical earth whose velocity rises linearly between a few depths."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.positions import EARTH_RADIUS_KM

# Fitted by tests/benchmarks/fit_travel_times.py.
MODEL_DEPTHS_KM = (0, 4, 20, 34, 44, 60, 120, 250, 420, 600, 750, 1000)
P_KM_PER_S = (4.851, 5.768, 6.436, 7.185, 7.632, 7.829, 8.014, 8.417, 9.008, 10.285, 10.909, 11.175)
S_KM_PER_S = (2.832, 3.403, 3.75, 4.128, 4.378, 4.412, 4.471, 4.677, 4.987, 5.7, 6.041, 6.935)

#: The boundaries of the thin layers through which rays are traced; those to 700 km are the source depths.
_LEVELS_KM = np.concatenate([np.arange(0, 50, 2.0), np.arange(50, 100, 5.0), np.arange(100, 1001, 10.0)])
DEPTHS_KM = _LEVELS_KM[_LEVELS_KM <= 700]
DISTANCES_KM = np.concatenate([np.arange(0, 40, 2.0), np.arange(40, 100, 5.0), np.arange(100, 2001, 20.0)])
_STEEP_RAYS = 24


def first_arrivals(km_per_s: Sequence[float]) -> NDArray[np.float64]:
    """Seconds to the surface, with a row for each of DEPTHS_KM and a column for each of DISTANCES_KM."""
    # The earth-flattening transform turns the sphere into flat layers.
    stretch = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - _LEVELS_KM)
    depth = EARTH_RADIUS_KM * np.log(stretch)
    velocity = np.interp(_LEVELS_KM, MODEL_DEPTHS_KM, km_per_s) * stretch

    # A ray is named by its slowness. One turns at each level; the steep ones only ever go up.
    steep = np.linspace(1, 1e-6, _STEEP_RAYS + 1)[1:] / velocity[-1]
    slowness = np.concatenate([1 / velocity, steep])
    delay = _delay_times(slowness, depth, velocity)
    along = np.outer(slowness, DISTANCES_KM)

    # Each ray is a tangent to the travel-time curve, which is convex while the rays leave
    # the source upwards and concave once they leave it downwards.
    times = np.empty((len(DEPTHS_KM), len(DISTANCES_KM)))
    for level in range(len(DEPTHS_KM)):
        turning = slice(level, len(velocity))
        upwards = delay[level:, level, None] + along[level:]
        downwards = (2 * delay[turning, -1] - delay[turning, level])[:, None] + along[turning]
        past_horizontal = upwards.argmax(axis=0) == 0
        times[level] = np.where(past_horizontal, downwards.min(axis=0), upwards.max(axis=0))
    return times


def _delay_times(
    slowness: NDArray[np.float64], depth: NDArray[np.float64], velocity: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Each ray's delay time (tau) from the surface to each level, or to where it turns."""
    sine = np.minimum(np.outer(slowness, velocity), 1)
    cosine = np.sqrt(1 - sine**2)
    integral = np.log((1 + cosine) / sine) - cosine
    per_layer = -np.diff(integral) * np.diff(depth) / np.diff(velocity)
    return np.pad(per_layer.cumsum(axis=1), ((0, 0), (1, 0)))
