"""Which feed brought each report first, how late, and which feed missed it."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import ClassVar, NamedTuple

import msgspec

from receivers.delivery import Arrival
from receivers.feeds.spec import SOURCE_PREFIX
from receivers.journal.entries import Entry
from receivers.models import FeedReport
from receivers.reports import Mode, Report, ReportType
from receivers.runtime.peers import Origin, Peers
from receivers.runtime.replicas import Replica

Outcome = FeedReport.Outcome

#: A feed that has not brought a report this long after another did has missed it.
MISSED_AFTER_S = 30
#: An older report is a replay on connecting, and says nothing of a feed's speed.
LIVE_S = 120
MAX_REPORTS = 10_000


class ReportKey(NamedTuple):
    """What is the same in every provider's form of one report."""

    mode: Mode
    type: ReportType
    event_id: str
    serial: int | None
    cancelled: bool


class Copy(msgspec.Struct):
    feed: str
    key: ReportKey
    outcome: str
    #: When it came or, if it never did, when the first copy came.
    at: float
    delay_s: float | None = None
    behind_s: float | None = None


class FeedReportsEntry(Entry):
    kind: ClassVar[str] = "feed_reports"

    copies: list[Copy]

    def archive(self) -> None:
        rows = (
            FeedReport(
                feed=copy.feed,
                outcome=copy.outcome,
                at=datetime.fromtimestamp(copy.at, UTC),
                delay_s=copy.delay_s,
                behind_s=copy.behind_s,
                **copy.key._asdict(),
            )
            for copy in self.copies
        )
        FeedReport.objects.bulk_create(rows, ignore_conflicts=True)


class _Race(msgspec.Struct):
    began_at: float
    heard_at: float
    finishers: set[str] = set()
    #: The feeds that should bring it, in the process that is to say which did not.
    expected: frozenset[str] = frozenset()


class FeedStatistics:
    """Every process counts alike, since each tells the others of the copies that it took."""

    def __init__(self, peers: Peers, append: Callable[[Entry], object]) -> None:
        #: By feed and outcome.
        self.counts: Counter[tuple[str, str]] = Counter()
        self.last_delay_s: dict[str, float] = {}
        self._clock = peers.clock
        self._append = append
        self._races: dict[ReportKey, _Race] = {}
        self._unsent: list[Copy] = []
        self._replica = Replica[list[Copy]](peers, "feeds.copies", list[Copy], self._merge)

    def note(self, arrival: Arrival, report: Report, expected: Iterable[str]) -> None:
        now = self._clock.now()
        delay_s = now - report.issued_at.timestamp()
        if delay_s > LIVE_S or not report.is_timed:
            return
        # Formats differ in the serial that they give a cancellation.
        serial = None if report.cancelled else report.serial
        key = ReportKey(report.mode, report.type, report.event_id or "", serial, report.cancelled)
        first = key not in self._races
        race = self._race(key, now)
        feed = arrival.source.removeprefix(SOURCE_PREFIX)
        if arrival.relayed or feed == arrival.source or feed in race.finishers:
            return
        if report.mode is Mode.REAL and not race.finishers:
            race.expected = frozenset(expected)
        outcome = Outcome.FIRST if first else Outcome.DUPLICATE
        self._record(Copy(feed, key, outcome.value, now, delay_s, now - race.began_at))

    def settle(self) -> None:
        """Call often. Finds what was missed, and passes on what is new in one batch."""
        now = self._clock.monotonic()
        for key, race in list(self._races.items()):
            if now - race.heard_at <= MISSED_AFTER_S:
                break
            for feed in sorted(race.expected - race.finishers):
                self._record(Copy(feed, key, Outcome.MISSED.value, race.began_at))
            if now - race.heard_at > LIVE_S:
                del self._races[key]
        if self._unsent:
            copies, self._unsent = self._unsent, []
            self._append(FeedReportsEntry(copies))
            self._replica.publish(copies)

    def _race(self, key: ReportKey, began_at: float) -> _Race:
        if key not in self._races:
            if len(self._races) >= MAX_REPORTS:
                del self._races[next(iter(self._races))]
            self._races[key] = _Race(began_at, self._clock.monotonic())
        return self._races[key]

    def _record(self, copy: Copy) -> None:
        self._unsent.append(copy)
        self._count(copy)

    def _count(self, copy: Copy) -> None:
        finishers = self._race(copy.key, copy.at).finishers
        if copy.feed not in finishers:
            finishers.add(copy.feed)
            self.counts[copy.feed, copy.outcome] += 1
            if copy.delay_s is not None:
                self.last_delay_s[copy.feed] = copy.delay_s

    def _merge(self, copies: list[Copy], origin: Origin) -> None:
        for copy in copies:
            self._count(copy)
