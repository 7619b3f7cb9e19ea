"""How a telegram is handed to the alert path, and what comes back."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from enum import StrEnum

from receivers.reports import Mode, Report

#: In a receipt's detail, before the cause, when the rest of the message could be read.
SKIPPED_WARNING = "; an early warning in it is unreadable: "


class Status(StrEnum):
    ACCEPTED = "accepted"
    DUPLICATE = "duplicate"
    STALE = "stale"
    REJECTED = "rejected"


@dataclass(frozen=True, slots=True)
class FirstSight:
    """How the process that took a telegram from its source judged its age."""

    #: What it added to this machine's time.
    offset_s: float
    #: It came in time for every site, and not from far in the future.
    fresh: bool
    #: How long peers have held it since.
    held_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Arrival:
    telegram: bytes
    #: Who delivered it, such as "ingest:head-office".
    source: str
    #: For a source that replays old earthquakes: its real reports count as drills of this mode.
    drill_mode: Mode | None = None
    #: For a back-fill: keep it in the history, and act on none of it.
    keep_only: bool = False
    #: Another server process took it from the source.
    relayed: bool = False
    #: Its source was asked for what came while we were away, so being old is no fault.
    caught_up: bool = False
    #: Set by the alert path.
    first: FirstSight | None = None

    @property
    def held_s(self) -> float:
        return self.first.held_s if self.first else 0.0

    def moved(self, *, ahead_s: float = 0, held_s: float = 0) -> "Arrival":
        """As seen later, or from a machine whose clock the first one's is ahead of."""
        if (first := self.first) is None:
            return self
        return replace(self, first=FirstSight(first.offset_s + ahead_s, first.fresh, first.held_s + held_s))


@dataclass(frozen=True, slots=True)
class Receipt:
    status: Status
    detail: str
    reports: tuple[Report, ...] = ()
    #: False when the journal could not be written: nothing is wrong with the telegram.
    on_disk: bool = True
    #: A site did not alert because its shaking seemed long over.
    too_late: bool = False


#: Alerts at once. Awaiting the result, which is optional, waits until the telegram is safe on disk.
Deliver = Callable[[Arrival], Awaitable[Receipt]]
