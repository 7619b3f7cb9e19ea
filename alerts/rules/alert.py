"""What one event shows at one site."""

from enum import IntEnum
from typing import NamedTuple

from receivers.reports import Mode, Source

_MODE_ORDER = {Mode.REAL: 0, Mode.TEST: 1, Mode.TRAINING: 2}


class Stage(IntEnum):
    IDLE = 0
    PREPARE = 1
    ALERT = 2
    CANCELLED = 3


class Cause(NamedTuple):
    """What is kept of a report that made some site act."""

    issued_at: float
    serial: int | None
    product: str
    source: Source | None
    deep: bool
    #: See `Dispatch.drives_outputs`.
    drives_outputs: bool = False


class Alert(NamedTuple):
    """Times are seconds since the epoch. Ranks and NaN mean what they do in a Forecast."""

    event_id: str
    mode: Mode
    #: JMA's warning is in force somewhere; `warning` says whether here.
    warned_anywhere: bool
    warned_prefectures: tuple[str, ...]
    #: The report behind the last action.
    cause: Cause
    stage: int
    intensity: int
    or_more: bool
    method: int
    arrival: float
    arrived: bool
    onset: float
    long_period_class: int
    warning: bool
    low_accuracy: bool
    #: Counts the site's actions for this event.
    revision: int
    #: When the present stage began; an alert that starts anew starts a new one.
    started_at: float
    acted_at: float
    ends_at: float
    #: The earliest onset since the one that is shown, whether or not the site updates for it.
    soonest_onset: float
    #: When the site first alerted for this event; 0 when it has only prepared.
    alerted_at: float
    #: The last thing added came from another copy of the report that was acted on, and is no rise.
    restated: bool = False
    long_period_or_more: bool = False

    def worst_first(self) -> tuple[bool, int, bool, int, float]:
        """The sort key of a site's screen."""
        return (
            self.stage == Stage.CANCELLED,
            _MODE_ORDER[self.mode],
            self.stage == Stage.PREPARE,
            -self.intensity,
            self.onset,
        )
