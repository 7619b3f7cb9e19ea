"""For how much of a period each feed was up, and the system able to alert."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import inf
from typing import ClassVar

from django.db.models import Max, Min
from django.utils import timezone

from alerts.console.availability import cover
from eewfleet.diagnosis.monitor import serious
from eewfleet.models import Stretch
from eewfleet.server.node import Node
from receivers.journal.entries import Entry
from receivers.models import Feed
from receivers.runtime.checks import Check

#: What a killed process loses of its up time, at most.
WRITE_EVERY_S = 30
SYSTEM = ""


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
    def __init__(self, node: Node) -> None:
        self._node = node
        self._current: dict[str, tuple[bool, float]] = {}
        self._written_at = -inf

    def note(self, checks: list[Check]) -> None:
        now, before = self._node.clock.now(), self._current
        states = {check.subject: not check.level for check in checks if check.kind == "feed"}
        states[SYSTEM] = not serious(checks)
        self._current = {
            subject: before[subject] if subject in before and before[subject][0] == up else (up, now)
            for subject, up in states.items()
        }
        if before != self._current or now - self._written_at >= WRITE_EVERY_S:
            self._written_at = now
            stretches = [(subject, up, since, now) for subject, (up, since) in before.items()]
            self._node.journal.append(StretchEntry(self._node.name, stretches))


@dataclass(frozen=True, slots=True)
class Availability:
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
