"""One report's forecast for every site, as arrays in the order of the sites."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class Method(IntEnum):
    """Where a site's intensity came from. The numbers are stored in the history."""

    NONE = 0
    HYPOCENTRE = 1
    PLUM = 2
    AREA = 3

    @property
    def basis(self) -> str | None:
        return self.name.lower() if self else None


@dataclass(frozen=True, slots=True)
class Forecast:
    """Times are seconds since the epoch. NaN, or `UNKNOWN` among integers, is "not known"."""

    #: The rank of the intensity class.
    intensity: NDArray[np.int8]
    #: JMA gave only a lower bound.
    or_more: NDArray[np.bool_]
    #: The instrumental intensity, where the class was computed here.
    value: NDArray[np.float64]
    method: NDArray[np.int8]
    #: Of the S wave. A PLUM forecast has none.
    arrival: NDArray[np.float64]
    #: JMA's value for the area says that the shaking is already there.
    arrived: NDArray[np.bool_]
    #: When the shaking starts, as far as can be told. Never NaN: the issue time stands in.
    onset: NDArray[np.float64]
    long_period_class: NDArray[np.int8]
    #: JMA gave that class no upper bound.
    long_period_or_more: NDArray[np.bool_]
    #: JMA's warning covers the site's sub-area.
    warning: NDArray[np.bool_]
    #: To the report's position, even an assumed one.
    distance_km: NDArray[np.float64]
    #: False for a site that the report is not meant for: see `Report.dispatch`.
    addressed: NDArray[np.bool_]
    #: The report has no usable hypocentre, no area and no station whose position is known.
    nothing_to_compute_from: bool
    #: The source is deeper than the hypocentre method is fitted for.
    deep: bool

    def shifted(self, seconds: float) -> "Forecast":
        """By a clock that is this far ahead."""
        return replace(self, arrival=self.arrival + seconds, onset=self.onset + seconds) if seconds else self
