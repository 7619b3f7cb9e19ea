"""Measures how wrong this machine's clock is, and corrects the clock that alerts go by."""

import asyncio
import statistics
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

import ntplib

from receivers.delivery import Arrival, Receipt
from receivers.feeds.status import ClockSample
from receivers.formats import native
from receivers.reports import Report
from receivers.runtime.background import wait_until_set
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import TOLERANCE_S, Clock
from receivers.runtime.language import Text
from receivers.timekeeping.late_lines import LateLines

ADJUST_EVERY_S = 0.25
ASK_EVERY_S, ASK_AGAIN_S, ANSWER_VALID_S = 64, 16, 900
#: Fewer timestamps than this may be one late or replayed telegram, and move nothing.
CONVINCING_SAMPLES = 3
SAMPLES_PER_FEED = 5
#: Clocks that differ by more than this cannot both be right.
DISAGREEMENT_S = 5
FUTURE_REPORT_FAULT_S = 300
_UNSYNCHRONISED = 3
_CHECKING = Check("clock", "", Level.OK, Text("時計を確認しています。", "The clock is being checked."))


def ask_ntp(server: str) -> float | None:
    """What to add to this machine's time; None without a sound answer. Blocks."""
    with suppress(ntplib.NTPException, OSError, ValueError):
        address = urlsplit(f"//{server}")
        answer = ntplib.NTPClient().request(address.hostname, 4, address.port or 123, timeout=2)
        if answer.leap != _UNSYNCHRONISED and 0 < answer.stratum < 16 and abs(answer.delay) < TOLERANCE_S:
            return float(answer.offset)
    return None


class _Vote(NamedTuple):
    """One feed's word on the clock, however often it has spoken."""

    offset_s: float
    samples: int


class Timekeeper:
    def __init__(
        self,
        clock: Clock,
        servers: Sequence[str],
        samples: Callable[[], list[ClockSample]],
        is_alerting: Callable[[], object] = lambda: False,
        forecast_feeds: Callable[[], set[str]] = set,
    ) -> None:
        self._clock = clock
        self._servers = servers
        self._feed_samples = samples
        self._is_alerting = is_alerting
        self._late_lines = LateLines(clock, forecast_feeds)
        self._best_s = 0.0
        #: NTP or the feeds have measured the clock, and do not disagree.
        self._is_checked = False
        #: NTP's time minus the monotonic clock, which a step of this machine's clock leaves true; and when.
        self._ntp: tuple[float, float] | None = None
        self._asked = not servers
        self._stepped = asyncio.Event()
        self._stepped_at = -float("inf")
        self._wall_minus_monotonic = self._clock.machine() - self._clock.monotonic()
        self._thread: int | None = None
        clock.notice_step = self._notice_step
        #: When the last report from the future came, and from how far.
        self._ahead: tuple[float, float] | None = None
        self._check = _CHECKING

    def checks(self) -> Iterator[Check]:
        late = self._late_lines.check(self._is_checked)
        yield late if late and late.level >= self._check.level else self._check

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        """A report from the future shows that a clock is wrong, and so may one that comes too late."""
        held_s, was_fresh = arrival.held_s, arrival.first and arrival.first.fresh
        for report in _witnesses(arrival, receipt):
            now = self._clock.now()
            age_s = now - self._clock.doubt(report, arrival, now).shift_s - report.issued_at.timestamp()
            if age_s < -TOLERANCE_S and not (held_s and was_fresh):
                self._ahead = self._clock.monotonic(), -age_s
            self._late_lines.note(arrival, receipt, report, age_s - held_s, self._is_checked, held_s)

    def recall(self, arrival: Arrival, receipt: Receipt, ago_s: float) -> None:
        ago_s += arrival.held_s
        if first := arrival.first:
            for report in _witnesses(arrival, receipt):
                age_s = self._clock.machine() - ago_s + first.offset_s - report.issued_at.timestamp()
                self._late_lines.note(arrival, receipt, report, age_s, clock_is_checked=True, ago_s=ago_s)

    async def ask_servers(self) -> None:
        while True:
            answers = await asyncio.gather(*(asyncio.to_thread(ask_ntp, one) for one in self._servers))
            if offsets := [offset for offset in answers if offset is not None]:
                now = self._clock.monotonic()
                self._ntp = self._clock.machine() + statistics.median_low(offsets) - now, now
            self._asked = True
            self._stepped.clear()
            await wait_until_set(self._stepped, ASK_EVERY_S if offsets else ASK_AGAIN_S)

    def _notice_step(self) -> None:
        """At every reading of the clock, since one wrong reading would end a running alert."""
        if threading.get_ident() != self._thread:
            return
        now = self._clock.monotonic()
        wall_minus_monotonic = self._clock.machine() - now
        if abs(step_s := wall_minus_monotonic - self._wall_minus_monotonic) > TOLERANCE_S / 2:
            # Somebody has set the clock, or the machine has slept: measure again.
            self._stepped_at = now
            self._stepped.set()
            self._clock.offset_s -= step_s
        self._wall_minus_monotonic = wall_minus_monotonic

    def adjust(self) -> None:
        self._thread = threading.get_ident()
        self._notice_step()
        now, wall_minus_monotonic = self._clock.monotonic(), self._wall_minus_monotonic
        by_ntp = (
            self._ntp[0] - wall_minus_monotonic if self._ntp and now - self._ntp[1] < ANSWER_VALID_S else None
        )
        votes = self._votes(since=self._stepped_at + wall_minus_monotonic)
        by_feeds = _elect(list(votes.values()))
        witnesses = [offset_s for offset_s in (by_ntp, by_feeds) if offset_s is not None]
        disputed = len(witnesses) == 2 and abs(witnesses[0] - witnesses[1]) > DISAGREEMENT_S
        convinced = {
            feed: vote.offset_s for feed, vote in votes.items() if vote.samples >= CONVINCING_SAMPLES
        }
        if disputed:
            self._best_s, self._check = min(witnesses, key=abs), _disputed(witnesses[0] - witnesses[1])
        elif by_ntp is not None:
            self._best_s, self._check = by_ntp, _measured(by_ntp, by_ntp=True)
        elif by_feeds is not None:
            self._best_s, self._check = by_feeds, _measured(by_feeds, by_ntp=False)
        else:
            # The last measurement stays the best guess, until the clock is set.
            if now - self._stepped_at < ANSWER_VALID_S:
                self._best_s = 0.0
            if self._asked:
                self._check = _unchecked(self._servers)
        for feed, offset_s in convinced.items():
            if self._check.level is Level.OK and abs(offset_s - self._best_s) > DISAGREEMENT_S:
                self._check = _outvoted(feed, offset_s - self._best_s)
        if self._ahead and now - self._ahead[0] < FUTURE_REPORT_FAULT_S and not disputed:
            self._check = _future_report(self._ahead[1], vouched_for=by_ntp is not None)

        self._is_checked = bool(witnesses) and not disputed
        clock = self._clock
        # A jump would end a running alert early, or put its countdown out.
        if abs(self._best_s - clock.offset_s) <= TOLERANCE_S or not self._is_alerting():
            clock.offset_s = self._best_s
        clock.vouched = self._is_checked and by_ntp is not None and clock.offset_s == self._best_s
        # Only NTP and the feeds together refute this machine's clock, or one feed's.
        refuted = len(witnesses) == 2 and not disputed
        clock.rivals_s = (self._best_s, *witnesses, *(() if refuted else (*convinced.values(), 0.0)))

    def _votes(self, since: float) -> dict[str, _Vote]:
        by_feed: defaultdict[str, list[ClockSample]] = defaultdict(list)
        for sample in self._feed_samples():
            # One that seems yet to be taken is from before the clock was set back.
            if since < sample.taken_at < self._clock.machine() + TOLERANCE_S:
                by_feed[sample.feed].append(sample)
        return {feed: _vote(samples[-SAMPLES_PER_FEED:]) for feed, samples in by_feed.items()}


def _witnesses(arrival: Arrival, receipt: Receipt) -> list[Report]:
    """The reports whose age says something of their line or of the clock."""
    if arrival.drill_mode or arrival.keep_only:
        return []
    return [
        each
        for each in receipt.reports
        if each.is_timed and each.format != native.FORMAT and not each.cancelled
    ]


def _vote(samples: list[ClockSample]) -> _Vote:
    # A timestamp is cut off at its resolution, so on average it is half of that early.
    offset_s = statistics.median_high(sample.offset_s + sample.resolution_s / 2 for sample in samples)
    is_off = abs(offset_s) > TOLERANCE_S + max(sample.resolution_s for sample in samples)
    return _Vote(offset_s if is_off else 0.0, len(samples))


def _elect(votes: list[_Vote]) -> float | None:
    """The median of the feeds. This machine's clock breaks a tie."""
    if sum(vote.samples for vote in votes) < CONVINCING_SAMPLES:
        return None
    return statistics.median([vote.offset_s for vote in votes] + ([] if len(votes) % 2 else [0.0]))


def _measured(offset_s: float, by_ntp: bool) -> Check:
    witness = Text("NTP", "NTP") if by_ntp else Text("配信の時刻", "the feeds' timestamps")
    if abs(offset_s) <= TOLERANCE_S:
        text = (
            Text("時計は", "The clock is within 1 s of ") + witness + Text("と1秒以内で一致しています。", ".")
        )
        return Check("clock", "", Level.OK, text)
    error_s, way = abs(offset_s), Text("遅れて", "behind") if offset_s > 0 else Text("進んで", "ahead of")
    text = Text(
        f"サーバーの時計が{witness.ja}より{error_s:.0f}秒{way.ja}いますが、残り秒数は補正しています。",
        f"The server's clock is {error_s:.0f} s {way.en} {witness.en}, which countdowns allow for. ",
    )
    if by_ntp:
        return Check("clock", "", Level.DEGRADED, text + Text("時計を合わせてください。", "Set the clock."))
    # A clock that is set by a wrong feed leaves none by which a report is fresh.
    advice = Text(
        "配信側の誤りのこともあるため、EEWFLEET_NTP_SERVERS で確かめてください。",
        "The feeds may be the ones that are wrong: check with EEWFLEET_NTP_SERVERS.",
    )
    return Check("clock", "", Level.DEGRADED, text + advice)


def _disputed(difference_s: float) -> Check:
    text = Text(
        f"NTPと配信の時刻が{abs(difference_s):.0f}秒食い違っており、残り秒数は信頼できません。",
        f"NTP and the feeds differ by {abs(difference_s):.0f} s, so countdowns cannot be trusted.",
    )
    return Check("clock", "", Level.UNRELIABLE, text)


def _outvoted(feed: str, difference_s: float) -> Check:
    text = Text(
        f"配信 {feed} の時刻が他の時計と{abs(difference_s):.0f}秒ずれています。配信元を確認してください。",
        f"The feed {feed} differs from the other clocks by {abs(difference_s):.0f} s. Check its provider.",
    )
    return Check("clock", "", Level.DEGRADED, text)


def _unchecked(servers: Sequence[str]) -> Check:
    text = Text("サーバーの時計を確認できません。", "The server's clock cannot be checked. ")
    if servers:
        text += Text("NTPサーバーが応答しません。", "No NTP server answers.")
    else:
        text += Text("EEWFLEET_NTP_SERVERS を設定してください。", "Set EEWFLEET_NTP_SERVERS.")
    return Check("clock", "", Level.DEGRADED, text)


def _future_report(ahead_s: float, vouched_for: bool) -> Check:
    text = Text(
        f"{ahead_s:.0f}秒先の時刻の電文が届いたため、時計がずれています。送信元の時計も確認してください。",
        f"A report came from {ahead_s:.0f} s in the future, so a clock is wrong. Check the sender's too.",
    )
    return Check("clock", "", Level.DEGRADED if vouched_for else Level.UNRELIABLE, text)
