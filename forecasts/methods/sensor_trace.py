"""One sensor's latest readings, which tell when its shaking began and whether it is stuck."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from receivers.intensity import rank_of

#: A reading is new shaking when it is this much above the earlier ones.
RISE = 0.5
#: Shaking goes on through a dip this short, and through a pause between readings this short.
DIP_S, PAUSE_S = 10, 90
#: Real-time intensity holds a peak for a minute. No earthquake keeps it this steady, or this strong, so long.
STEADY, STEADY_S = 0.45, 120
STRONG, STRONG_S = rank_of("4"), 300
#: Fewer readings than this can agree by chance.
_ENOUGH = 3
_REMEMBERED_S = 2 * STRONG_S
_FELT = rank_of("2")


class Sample(NamedTuple):
    at: float
    #: On bedrock.
    value: float
    #: Of the class at the surface.
    rank: int


class Onsets(NamedTuple):
    """Since when a sensor has felt anything, intensity 2 or more, and about as much as it does."""

    shaking: float
    felt: float
    level: float


class Trace:
    """In the order of measurement, so that the order of arrival makes no difference."""

    def __init__(self) -> None:
        self._samples: list[Sample] = []
        #: Of the latest reading.
        self.event_id: str | None = None

    @property
    def latest(self) -> Sample | None:
        return self._samples[-1] if self._samples else None

    def add(self, sample: Sample) -> None:
        samples = self._samples
        if samples and sample.at - samples[-1].at > STRONG_S and not self.is_stuck():
            samples.clear()
        place = self._count_until(sample.at)
        if sample not in samples[max(place - 1, 0) : place]:
            samples.insert(place, sample)
        del samples[: max(self._count_until(samples[-1].at - _REMEMBERED_S) - _ENOUGH, 0)]

    def is_stuck(self) -> bool:
        if not (latest := self.latest):
            return False
        lowest = highest = latest.value
        strong = True
        for count, sample in enumerate(reversed(self._samples), 1):
            lowest, highest = min(lowest, sample.value), max(highest, sample.value)
            steady, strong = highest - lowest < STEADY, strong and sample.rank >= STRONG
            if not sample.rank or not (steady or strong):
                break
            if count >= _ENOUGH and latest.at - sample.at >= (STEADY_S if steady else STRONG_S):
                return True
        return False

    def onsets(self, reading: Sample) -> Onsets:
        shaking = felt = level = reading.at
        calm = dipped = False
        for sample in self._shaking_until(reading.at):
            shaking = sample.at
            calm |= sample.rank < _FELT
            if not calm:
                felt = sample.at
            if sample.value <= reading.value - RISE:
                dipped |= calm or level - sample.at > DIP_S
            elif not dipped:
                level = sample.at
        return Onsets(shaking, felt, level)

    def _shaking_until(self, at: float) -> Iterator[Sample]:
        """The latest first."""
        for sample in reversed(self._samples[: self._count_until(at)]):
            if not sample.rank or at - sample.at > PAUSE_S:
                return
            yield sample
            at = sample.at

    def _count_until(self, at: float) -> int:
        return bisect_right(self._samples, at, key=lambda sample: sample.at)
