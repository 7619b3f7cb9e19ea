"""How long the P and S waves take to reach the surface."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from forecasts.methods import layered_earth

Wave = Literal["P", "S"]
_ARRAYS = ("depths_km", "distances_km", "p_s", "s_s")


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class TravelTimes:
    """A table with a row per source depth and a column per epicentral distance, read bilinearly."""

    depths_km: NDArray[np.float64]
    distances_km: NDArray[np.float64]
    p_s: NDArray[np.float64]
    s_s: NDArray[np.float64]

    def seconds(self, wave: Wave, depth_km: float, distance_km: NDArray[np.float64]) -> NDArray[np.float64]:
        """NaN beyond the table's last distance."""
        # Resampling to whole kilometres spares each site a search, which would cost more than all else.
        last_km = int(self.distances_km[-1])
        curve = np.interp(np.arange(last_km + 2), self.distances_km, self._curve(wave, depth_km))
        whole_km = np.fmin(distance_km, last_km).astype(np.intp)
        seconds = curve[whole_km] + np.diff(curve)[whole_km] * (distance_km - whole_km)
        seconds[distance_km > last_km] = np.nan
        return seconds

    def front_km(self, wave: Wave, depth_km: float) -> list[float]:
        """The front's radius at each second from the origin to the table's end; 0 until it surfaces."""
        curve = self._curve(wave, depth_km)
        return np.interp(np.arange(int(curve[-1]) + 1), curve, self.distances_km).round(1).tolist()

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name).tolist() for name in _ARRAYS}

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        return cls(*(np.array(values[name], float) for name in _ARRAYS))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TravelTimes) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in _ARRAYS
        )

    def _curve(self, wave: Wave, depth_km: float) -> NDArray[np.float64]:
        """A depth outside the table is taken as the nearest within it."""
        table = self.p_s if wave == "P" else self.s_s
        row = float(np.interp(depth_km, self.depths_km, np.arange(len(self.depths_km))))
        above = min(int(row), len(table) - 2)
        return table[above] + (row - above) * (table[above + 1] - table[above])


@cache
def built_in_travel_times() -> TravelTimes:
    return TravelTimes(
        layered_earth.DEPTHS_KM,
        layered_earth.DISTANCES_KM,
        layered_earth.first_arrivals(layered_earth.P_KM_PER_S),
        layered_earth.first_arrivals(layered_earth.S_KM_PER_S),
    )
