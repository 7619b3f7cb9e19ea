"""What the history keeps of the checks: each fault, and for how long each feed and the system were up."""

import logging
from datetime import UTC, datetime, timedelta
from math import inf
from typing import ClassVar, NamedTuple

import msgspec
from django.db.models import Max, Min
from django.utils import timezone

from alerts.console.availability import cover
from eewfleet.diagnosis.monitor import serious
from eewfleet.diagnosis.tracker import Tracker, Turn
from eewfleet.models import FaultChange, Stretch
from receivers.journal.entries import Entry
from receivers.journal.writer import Journal
from receivers.models import Feed
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock

logger = logging.getLogger(__name__)

BEGINS_AFTER_S, ENDS_AFTER_S = 3, 10
#: What a killed process loses of its up time, at most.
WRITE_EVERY_S = 30
SYSTEM = ""


class LoggedCheck(msgspec.Struct):
    """A check as journals hold it."""

    kind: str
    subject: str
    level: Level
    japanese: str
    english: str
    site_code: str | None = None

    @classmethod
    def of(cls, check: Check) -> "LoggedCheck":
        return cls(check.kind, check.subject, check.level, check.text.ja, check.text.en, check.site_code)


class FaultEntry(Entry):
    kind: ClassVar[str] = "faults"

    server: str
    #: Each with its time, and whether it has ended.
    changes: list[tuple[LoggedCheck, float, bool]]

    def archive(self) -> None:
        FaultChange.objects.bulk_create(
            FaultChange(
                server=self.server,
                kind=check.kind,
                subject=check.subject[:400],
                site_code=check.site_code or "",
                level=Level.OK if ended else check.level,
                japanese=check.japanese,
                english=check.english,
                at=_time(at),
            )
            for check, at, ended in self.changes
        )


class FaultLog:
    def __init__(self, server: str, clock: Clock, journal: Journal) -> None:
        self._server, self._clock, self._journal = server, clock, journal
        self._tracker = Tracker(BEGINS_AFTER_S, ENDS_AFTER_S, reminders_s={})

    def note(self, checks: list[Check]) -> None:
        # The displays' comings and goings have a history of their own.
        news = self._tracker.update((check for check in checks if check.kind != "display"), self._clock.now())
        for turn, check, _ in news:
            if turn is Turn.ENDED:
                logger.info("Recovered from: %s", check.text.en)
            else:
                logger.warning("Fault: %s", check.text.en)
        if news:
            changes = [(LoggedCheck.of(check), at, turn is Turn.ENDED) for turn, check, at in news]
            self._journal.append(FaultEntry(self._server, changes))


class StretchEntry(Entry):
    kind: ClassVar[str] = "stretches"

    server: str
    #: Subject, whether up, since and until.
    stretches: list[tuple[str, bool, float, float]]

    def archive(self) -> None:
        rows = (
            Stretch(server=self.server, subject=subject, up=up, since=_time(since), until=_time(until))
            for subject, up, since, until in self.stretches
        )
        key = ["server", "subject", "since"]
        Stretch.objects.bulk_create(rows, update_conflicts=True, unique_fields=key, update_fields=["until"])


class StretchLog:
    def __init__(self, server: str, clock: Clock, journal: Journal) -> None:
        self._server, self._clock, self._journal = server, clock, journal
        self._current: dict[str, tuple[bool, float]] = {}
        self._written_at = -inf

    def note(self, checks: list[Check]) -> None:
        now, before = self._clock.now(), self._current
        states = {check.subject: not check.level for check in checks if check.kind == "feed"}
        states[SYSTEM] = not serious(checks)
        self._current = {
            subject: before[subject] if subject in before and before[subject][0] == up else (up, now)
            for subject, up in states.items()
        }
        if before != self._current or now - self._written_at >= WRITE_EVERY_S:
            self._written_at = now
            stretches = [(subject, up, since, now) for subject, (up, since) in before.items()]
            self._journal.append(StretchEntry(self._server, stretches))


class Availability(NamedTuple):
    subject: str
    expected_s: float
    up_s: float
    outages: int

    @property
    def share(self) -> float:
        return self.up_s / self.expected_s


def availability(start: datetime, end: datetime) -> list[Availability]:
    """Up means that some server process found it so. Time with no server running is down."""
    now, results = timezone.now(), []
    in_use = {SYSTEM, *Feed.objects.filter(enabled=True).values_list("name", flat=True)}
    known = Stretch.objects.values_list("subject").annotate(Min("since"), Max("until")).order_by("subject")
    for subject, earliest, latest in known:
        # The last seconds of a running process are not written yet, and are not an outage.
        unwatched = subject in in_use and now - latest > timedelta(seconds=3 * WRITE_EVERY_S)
        first, last = max(start, earliest), min(end, now if unwatched else latest)
        if first < last:
            spans = Stretch.objects.filter(subject=subject, up=True, until__gt=first, since__lt=last)
            up_s, outages = cover(list(spans.values_list("since", "until")), first, last)
            results.append(Availability(subject, (last - first).total_seconds(), up_s, outages))
    return results


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
