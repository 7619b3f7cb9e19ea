"""Turns checks that come and go into faults that begin and end, without flapping."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import msgspec

from receivers.runtime.checks import Check, Level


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
    #: As it was when last at the level that was told.
    check: Check
    since: float
    well_since: float | None = None
    told_at: float | None = None
    told_level: Level = Level.OK
    #: Since when it has been less grave than was told.
    eased_since: float | None = None


def key_of(check: Check) -> str:
    return f"{check.kind}/{check.subject}"


class Tracker:
    """A fault that comes back before it has been told as ended is still the same one.

    One that eases is treated alike: after the same wait the grave fault ends, and what is left of it begins.
    """

    def __init__(self, begins_after_s: float, ends_after_s: float, reminders_s: dict[Level, float]) -> None:
        self.faults: dict[str, Fault] = {}
        self._begins_after_s = begins_after_s
        self._ends_after_s = ends_after_s
        self._reminders_s = reminders_s

    def update(self, checks: Iterable[Check], now: float) -> list[News]:
        """Of several checks with one key, the first of the worst counts."""
        at_fault: dict[str, Check] = {}
        for check in checks:
            if check.level and check.level > at_fault.setdefault(key := key_of(check), check).level:
                at_fault[key] = check
        for key in at_fault.keys() - self.faults.keys():
            self.faults[key] = Fault(at_fault[key], now)
        news = []
        for key, fault in list(self.faults.items()):
            if key in at_fault:
                fault.well_since = None
                if items := self._follow(fault, at_fault[key], now):
                    fault.told_at, fault.told_level = now, fault.check.level
                    news += items
            elif fault.well_since is None:
                fault.well_since = now
            elif now - fault.well_since >= self._ends_after_s:
                del self.faults[key]
                if fault.told_at is not None:
                    news.append(News(Turn.ENDED, fault.check, fault.well_since))
        return news

    def worst(self) -> News | None:
        """The gravest of the faults that have been told, and not yet told as ended."""
        told = (fault for fault in self.faults.values() if fault.told_at is not None)
        fault = max(told, key=lambda fault: fault.check.level, default=None)
        return News(Turn.GOES_ON, fault.check, fault.since) if fault else None

    def _follow(self, fault: Fault, check: Check, now: float) -> list[News]:
        if check.level < fault.told_level:
            return self._ease(fault, check, now)
        fault.check, fault.eased_since = check, None
        if fault.told_at is None:
            return [News(Turn.BEGAN, check, fault.since)] if now - fault.since >= self._begins_after_s else []
        if check.level > fault.told_level:
            fault.since = now
            return [News(Turn.BEGAN, check, now)]
        is_due = now - fault.told_at >= self._reminders_s.get(check.level, float("inf"))
        return [News(Turn.GOES_ON, check, fault.since)] if is_due else []

    def _ease(self, fault: Fault, check: Check, now: float) -> list[News]:
        if fault.eased_since is None:
            fault.eased_since = now
        if now - fault.eased_since < self._ends_after_s:
            return []
        grave, fault.check, fault.since, fault.eased_since = fault.check, check, fault.eased_since, None
        return [News(Turn.ENDED, grave, fault.since), News(Turn.BEGAN, check, fault.since)]
