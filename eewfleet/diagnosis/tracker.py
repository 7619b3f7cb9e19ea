"""Turns checks that come and go into faults that begin and end, without flapping."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import NamedTuple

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


@dataclass
class _Fault:
    #: As it was when last at the level that was told.
    check: Check
    since: float
    well_since: float | None = None
    told_at: float = 0
    told_level: Level = Level.OK
    #: Since when it has been less grave than was told.
    eased_since: float | None = None
    #: It has lasted long enough, so it is told even if it has ended before anybody could.
    is_ripe: bool = False


def key_of(check: Check) -> str:
    return f"{check.kind}/{check.subject}"


class Tracker:
    """A fault that comes back before it has been told as ended is still the same one.

    One that eases is treated alike: after the same wait the grave fault ends, and what is left of it begins.
    """

    def __init__(self, begins_after_s: float, ends_after_s: float, reminders_s: dict[Level, float]) -> None:
        self._faults: dict[str, _Fault] = {}
        self._begins_after_s = begins_after_s
        self._ends_after_s = ends_after_s
        self._reminders_s = reminders_s

    def due(self, checks: Iterable[Check], now: float) -> list[News]:
        """It stays due until `note_told`. Of several checks with one key, the first of the worst counts."""
        at_fault: dict[str, Check] = {}
        for check in checks:
            if check.level and check.level > at_fault.setdefault(key := key_of(check), check).level:
                at_fault[key] = check
        for key in at_fault.keys() - self._faults.keys():
            self._faults[key] = _Fault(at_fault[key], now)
        news = []
        for key, fault in list(self._faults.items()):
            if key in at_fault:
                fault.well_since = None
                news += self._follow(fault, at_fault[key], now)
                continue
            if fault.well_since is None:
                fault.well_since = now
            elif now - fault.well_since >= self._ends_after_s:
                if fault.told_level:
                    news.append(News(Turn.ENDED, fault.check, fault.well_since))
                else:
                    del self._faults[key]
            if fault.is_ripe:
                news.append(News(Turn.BEGAN, fault.check, fault.since))
        return news

    def note_told(self, news: News, now: float) -> None:
        before = self._faults.pop(key := key_of(news.check), None)
        if news.turn is not Turn.ENDED:
            well_since = before.well_since if before else None
            self._faults[key] = _Fault(news.check, news.at, well_since, now, news.check.level)

    def update(self, checks: Iterable[Check], now: float) -> list[News]:
        """For one who tells at once whatever is due."""
        for item in (news := self.due(checks, now)):
            self.note_told(item, now)
        return news

    def worst(self) -> News | None:
        """The gravest of the faults that have been told, and not yet told as ended."""
        fault = max(self._faults.values(), key=lambda fault: fault.told_level, default=None)
        return News(Turn.GOES_ON, fault.check, fault.since) if fault and fault.told_level else None

    def _follow(self, fault: _Fault, check: Check, now: float) -> list[News]:
        if check.level < fault.told_level:
            if fault.eased_since is None:
                fault.eased_since = now
            if now - fault.eased_since < self._ends_after_s:
                return []
            return [
                News(Turn.ENDED, fault.check, fault.eased_since),
                News(Turn.BEGAN, check, fault.eased_since),
            ]
        fault.check, fault.eased_since = check, None
        if not fault.told_level:
            fault.is_ripe = now - fault.since >= self._begins_after_s
            return [News(Turn.BEGAN, check, fault.since)] if fault.is_ripe else []
        if check.level > fault.told_level:
            return [News(Turn.BEGAN, check, now)]
        is_due = now - fault.told_at >= self._reminders_s.get(check.level, inf)
        return [News(Turn.GOES_ON, check, fault.since)] if is_due else []
