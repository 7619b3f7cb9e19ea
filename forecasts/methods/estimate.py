"""What one method says of every site, and how the methods' answers are joined."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.result import Method
from receivers.intensity import CLASS_STARTS, UNKNOWN

Mask = NDArray[np.bool_]


@dataclass(slots=True)
class Estimate:
    """The fields mean what they do in a Forecast."""

    intensity: NDArray[np.int8]
    or_more: Mask
    value: NDArray[np.float64]
    method: NDArray[np.int8]
    arrival: NDArray[np.float64]
    arrived: Mask
    onset: NDArray[np.float64]

    @classmethod
    def unknown(cls, count: int, issued: float) -> Self:
        return cls(
            intensity=np.full(count, UNKNOWN, np.int8),
            or_more=np.zeros(count, bool),
            value=np.full(count, np.nan),
            method=np.full(count, Method.NONE, np.int8),
            arrival=np.full(count, np.nan),
            arrived=np.zeros(count, bool),
            onset=np.full(count, issued),
        )

    @classmethod
    def computed(cls, method: Method, value: NDArray[np.float64], issued: float) -> Self:
        """From instrumental intensities, which are NaN where the method says nothing."""
        estimate = cls.unknown(len(value), issued)
        known = ~np.isnan(value)
        estimate.value = value
        estimate.intensity += known
        for start in CLASS_STARTS:
            estimate.intensity += value >= start
        estimate.method[known] = method
        return estimate

    def raise_to(self, other: "Estimate") -> None:
        """Take the other's answer where its class is higher. On a tie take only a later onset."""
        tied = (other.intensity == self.intensity) & (other.intensity != UNKNOWN)
        self.onset[tied] = np.maximum(self.onset[tied], other.onset[tied])
        self.replace_with(other, other.intensity > self.intensity)

    def replace_with(self, other: "Estimate", where: Mask) -> None:
        places = np.flatnonzero(where)
        for name in _FIELD_NAMES:
            getattr(self, name)[places] = getattr(other, name)[places]

    def spread(self, places: NDArray[np.intp]) -> "Estimate":
        """An estimate whose nth entry is this one's `places[n]`."""
        return Estimate(*(getattr(self, name).take(places) for name in _FIELD_NAMES))


_FIELD_NAMES = tuple(field.name for field in fields(Estimate))
