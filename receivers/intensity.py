"""JMA's seismic intensity scale (震度階級)."""

from bisect import bisect_right
from typing import Literal, get_args

Intensity = Literal["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"]

#: Weakest first. A class's position here is its rank, which is what arrays hold.
INTENSITIES: tuple[Intensity, ...] = get_args(Intensity)
#: The instrumental intensity at which each class after "0" starts.
CLASS_STARTS = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)
#: The rank of an unknown intensity or long-period class. Unknown is not zero.
UNKNOWN = -1

_RANKS: dict[str | None, int] = {None: UNKNOWN} | {name: rank for rank, name in enumerate(INTENSITIES)}


def rank_of(intensity: str | None) -> int:
    return _RANKS[intensity]


def intensity_at(rank: int | None) -> Intensity | None:
    """Unknown is `UNKNOWN` in an array, and null in the database."""
    return None if rank is None or rank == UNKNOWN else INTENSITIES[rank]


def classify(value: float) -> Intensity:
    """The class of an instrumental intensity."""
    return INTENSITIES[bisect_right(CLASS_STARTS, value)]


def in_japanese(intensity: str) -> str:
    return intensity.replace("-", "弱").replace("+", "強")
