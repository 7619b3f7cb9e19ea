"""What one event shows at one site."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from receivers.reports import Mode, Source

MODE_ORDER = {Mode.REAL: 0, Mode.TEST: 1, Mode.TRAINING: 2}


class Stage(IntEnum):
    IDLE = 0
    PREPARE = 1
    ALERT = 2
    CANCELLED = 3


class ReportSummary(NamedTuple):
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
    cause: ReportSummary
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


class AlertTable(NamedTuple):
    """The alerts of many sites, a row each: site after site, and at each the worst first."""

    #: How many rows each site has.
    counts: list[int]
    #: Rows of one group differ only in their times of arrival, onset and end.
    groups: list[bytes]
    #: One alert of each group.
    examples: dict[bytes, Alert]
    arrival: NDArray[np.float64]
    ends_at: NDArray[np.float64]


def worst_first(stage: Any, mode_order: Any, intensity: Any, onset: Any) -> tuple[Any, ...]:
    """The sort key of a site's screen, for one alert or for arrays of them."""
    return stage == Stage.CANCELLED.value, mode_order, stage == Stage.PREPARE.value, -intensity, onset
