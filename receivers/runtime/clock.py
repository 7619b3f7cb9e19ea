import time
from collections.abc import Callable

from receivers.delivery import Arrival
from receivers.freshness import Doubt, weigh
from receivers.reports import Report

TOLERANCE_S = 1


class Clock:
    """The time that alerts go by: this machine's, plus the error that has been measured in it."""

    def __init__(self) -> None:
        self.offset_s = 0.0
        #: The offsets of all the clocks that may be right. This machine's own is 0.
        self.rivals_s: tuple[float, ...] = ()
        #: NTP gave the offset, and no feed disputes it.
        self.vouched = False
        #: Puts the offset right if the machine's clock has just been set.
        self.notice_step: Callable[[], None] = lambda: None

    def now(self) -> float:
        self.notice_step()
        return self.machine() + self.offset_s

    def machine(self) -> float:
        """The machine's own time, uncorrected."""
        return time.time()

    def monotonic(self) -> float:
        """For durations. It runs with the event loop's timers."""
        return time.monotonic()

    def doubt(self, report: Report, arrival: Arrival, now: float) -> Doubt:
        return weigh(now - report.issued_at.timestamp(), self.offset_s, self.rivals_s, self.vouched, arrival)
