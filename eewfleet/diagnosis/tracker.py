"""Turns checks that come and go into faults that begin and end, without flapping."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import msgspec

from receivers.checks import Check, Level


class Turn(StrEnum):
    BEGAN = "began"
    GOES_ON = "goes on"
    ENDED = "ended"


class News(NamedTuple):
    turn: Turn
    #: As it was when last at fault.
    check: Check
    #: When it truly began or ended, which is before it could be told.
    at: float


class Fault(msgspec.Struct):
    check: Check
    since: float
    well_since: float | None = None
    told_at: float | None = None
    told_level: Level = Level.OK


class Tracker:
    """A fault that comes back before it has been told as ended is still the same one."""

    def __init__(self, begins_after_s: float, ends_after_s: float, reminders_s: dict[Level, float]) -> None:
        self.faults: dict[str, Fault] = {}
        self._begins_after_s = begins_after_s
        self._ends_after_s = ends_after_s
        self._reminders_s = reminders_s

    def update(self, checks: Iterable[Check], now: float) -> list[News]:
        at_fault = {f"{check.kind}/{check.subject}": check for check in checks if check.level}
        for key in at_fault.keys() - self.faults.keys():
            self.faults[key] = Fault(at_fault[key], now)
        news = []
        for key, fault in list(self.faults.items()):
            if key in at_fault:
                fault.check, fault.well_since = at_fault[key], None
                if item := self._tell(fault, now):
                    fault.told_at, fault.told_level = now, max(fault.told_level, fault.check.level)
                    news.append(item)
            elif fault.well_since is None:
                fault.well_since = now
            elif now - fault.well_since >= self._ends_after_s:
                del self.faults[key]
                if fault.told_at is not None:
                    news.append(News(Turn.ENDED, fault.check, fault.well_since))
        return news

    def _tell(self, fault: Fault, now: float) -> News | None:
        if fault.told_at is None:
            return (
                News(Turn.BEGAN, fault.check, fault.since)
                if now - fault.since >= self._begins_after_s
                else None
            )
        if fault.check.level > fault.told_level:
            return News(Turn.BEGAN, fault.check, now)
        is_due = now - fault.told_at >= self._reminders_s.get(fault.check.level, float("inf"))
        return News(Turn.GOES_ON, fault.check, fault.since) if is_due else None
