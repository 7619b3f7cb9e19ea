"""What the rules answer. The numbers of actions and reasons are stored in the history: never reuse one."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.result import Forecast
from receivers.reports import Report


class Action(IntEnum):
    NONE = 0
    ALERT = 1
    UPDATE = 2
    PREPARE = 3
    CANCEL = 4


class Reason(IntEnum):
    # Why a site acted.
    THRESHOLD = 1
    LONG_PERIOD = 2
    DISTANCE = 3
    WARNING = 4
    LOW_ACCURACY = 5
    RISE = 6
    EARLIER = 7
    CANCELLED = 8
    # Why no site did.
    NOT_EARLY_WARNING = 20
    STALE = 21
    REPEAT = 22
    OVERTAKEN = 23
    EVENT_CANCELLED = 24
    # Why one site did not.
    BELOW_THRESHOLD = 40
    NO_FORECAST = 41
    NO_WARNING = 42
    LOW_ACCURACY_IGNORED = 43
    TOO_LATE = 44
    NO_RISE = 45
    ACTS_ONCE = 46
    NOTHING_TO_CANCEL = 47
    NOT_OPTED_IN = 48
    NOT_ADDRESSED = 49
    REAL_ALERT_RUNNING = 50


@dataclass(frozen=True, slots=True)
class Decisions:
    """One report's action and reason for every site, in the order of the sites."""

    report: Report
    forecast: Forecast
    action: NDArray[np.int8]
    reason: NDArray[np.int8]
    #: Why the whole report was set aside, if it was.
    set_aside: Reason | None = None

    def urgent_first(self) -> list[int]:
        """The sites that acted: the strongest shaking first, and among equals the soonest."""
        acted = np.flatnonzero(self.action)
        order = np.lexsort((self.forecast.onset[acted], -self.forecast.intensity[acted]))
        return acted[order].tolist()
