"""Measures how wrong this machine's clock is, and corrects the clock that alerts go by."""

import asyncio
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from urllib.parse import urlsplit

import ntplib

from receivers.checks import Check, Level
from receivers.clock import Clock
from receivers.delivery import Arrival, Receipt, Status
from receivers.feeds.status import ClockSample
from receivers.formats import native
from receivers.reports import ReportType

TOLERANCE_S = 1
ASK_EVERY_S, ASK_AGAIN_S, ANSWER_VALID_S = 64, 16, 900
#: Fewer timestamps than this may be one late or replayed telegram, and move nothing.
CONVINCING_SAMPLES = 3
#: NTP is not believed against the feeds by more than this: a clock far ahead would make every report stale.
DISAGREEMENT_S = 5
FUTURE_REPORT_FAULT_S = 300
#: From this age a report is stale; from that, it is taken for somebody's replay of an old one.
LATE_S, REPLAYED_S = 120, 86400
_UNSYNCHRONISED = 3
_LATE = Check(
    "clock",
    "",
    Level.UNRELIABLE,
    "届く電文がどれも古く、報知できません。サーバーの時計が進んでいるか、配信が遅れています。",
    "Telegrams are arriving too old to alert. The server's clock is ahead, or their source is behind.",
)


def ask_ntp(server: str) -> float | None:
    """What to add to this machine's time; None without a sound answer. Blocks."""
    with suppress(ntplib.NTPException, OSError, ValueError):
        address = urlsplit(f"//{server}")
        answer = ntplib.NTPClient().request(address.hostname, 4, address.port or 123, timeout=2)
        if answer.leap != _UNSYNCHRONISED and 0 < answer.stratum < 16 and abs(answer.delay) < TOLERANCE_S:
            return float(answer.offset)
    return None


class Timekeeper:
    def __init__(
        self, clock: Clock, servers: Sequence[str], samples: Callable[[], list[ClockSample]]
    ) -> None:
        self._clock = clock
        self._servers = servers
        self._feed_samples = samples
        #: NTP's time minus the monotonic clock, which a step of this machine's clock leaves true; and when.
        self._ntp: tuple[float, float] | None = None
        self._asked = not servers
        self._stepped = asyncio.Event()
        self._stepped_at = -float("inf")
        self._wall_minus_monotonic = time.time() - time.monotonic()
        #: When the last report from the future came, and from how far.
        self._ahead: tuple[float, float] | None = None
        self._late_count = 0
        self._check = Check("clock", "", Level.OK, "時計を確認しています。", "The clock is being checked.")

    def checks(self) -> Iterator[Check]:
        yield self._check

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        """A report from the future shows that a clock is wrong, and so do reports that keep coming late."""
        is_live = not (arrival.drill_mode or arrival.keep_only or receipt.status is Status.DUPLICATE)
        for report in receipt.reports if is_live else ():
            is_link_test = report.type is ReportType.LINK_TEST
            if (
                report.format == native.FORMAT
                or report.cancelled
                or not (report.is_early_warning or is_link_test)
            ):
                continue
            ahead_s = report.issued_at.timestamp() - self._clock.now()
            if ahead_s > TOLERANCE_S:
                self._ahead = time.monotonic(), ahead_s
            if ahead_s > -LATE_S:
                self._late_count = 0
            elif ahead_s > -REPLAYED_S and not arrival.relayed:
                # A link test is the one chance to learn of it before an earthquake is missed.
                self._late_count += CONVINCING_SAMPLES if is_link_test else 1

    async def ask_servers(self) -> None:
        while True:
            answers = await asyncio.gather(*(asyncio.to_thread(ask_ntp, server) for server in self._servers))
            if offsets := [offset for offset in answers if offset is not None]:
                now = time.monotonic()
                self._ntp = time.time() + statistics.median_low(offsets) - now, now
            self._asked = True
            self._stepped.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stepped.wait(), ASK_EVERY_S if offsets else ASK_AGAIN_S)

    async def keep_time(self) -> None:
        while True:
            self.adjust()
            await asyncio.sleep(0.25)

    def adjust(self) -> None:
        now = time.monotonic()
        wall_minus_monotonic = time.time() - now
        if abs(wall_minus_monotonic - self._wall_minus_monotonic) > TOLERANCE_S / 2:
            # Somebody has set the clock, or the machine has slept: measure again.
            self._stepped_at = now
            self._stepped.set()
        self._wall_minus_monotonic = wall_minus_monotonic

        by_ntp = (
            self._ntp[0] - wall_minus_monotonic if self._ntp and now - self._ntp[1] < ANSWER_VALID_S else None
        )
        by_feeds, resolution_s = self._by_feeds(since=self._stepped_at + wall_minus_monotonic)
        disputed = by_ntp is not None and by_feeds is not None and abs(by_ntp - by_feeds) > DISAGREEMENT_S
        if by_ntp is not None and by_feeds is not None and disputed:
            self._clock.offset_s = min(by_ntp, by_feeds, key=abs)
            self._check = _disputed(by_ntp - by_feeds)
        elif by_ntp is not None:
            self._clock.offset_s = by_ntp
            self._check = _measured(by_ntp, "NTP", "NTP")
        elif by_feeds is not None:
            self._clock.offset_s = by_feeds if abs(by_feeds) > TOLERANCE_S + resolution_s else 0.0
            self._check = _measured(self._clock.offset_s, "配信の時刻", "the feeds' timestamps")
        elif self._asked:
            # The last measurement stays the best guess, until the clock is set.
            if now - self._stepped_at < ANSWER_VALID_S:
                self._clock.offset_s = 0.0
            self._check = _unchecked(self._servers)
        if self._ahead and now - self._ahead[0] < FUTURE_REPORT_FAULT_S and not disputed:
            self._check = _future_report(self._ahead[1], vouched_for=by_ntp is not None)
        if self._late_count >= CONVINCING_SAMPLES:
            self._check = _LATE

    def _by_feeds(self, since: float) -> tuple[float | None, float]:
        samples = [sample for sample in self._feed_samples() if sample.taken_at > since][-9:]
        if len(samples) < CONVINCING_SAMPLES:
            return None, 0
        # A timestamp is cut off at its resolution, so on average it is half of that early.
        offset_s = statistics.median(sample.offset_s + sample.resolution_s / 2 for sample in samples)
        return offset_s, max(sample.resolution_s for sample in samples)


def _measured(offset_s: float, japanese: str, english: str) -> Check:
    if abs(offset_s) <= TOLERANCE_S:
        texts = f"時計は{japanese}と1秒以内で一致しています。", f"The clock is within 1 s of {english}."
        return Check("clock", "", Level.OK, *texts)
    direction = "遅れて" if offset_s > 0 else "進んで"
    return Check(
        "clock",
        "",
        Level.DEGRADED,
        f"サーバーの時計が{japanese}より{abs(offset_s):.0f}秒{direction}いますが、"
        "残り秒数は補正しています。時計を合わせてください。",
        f"The server's clock is {abs(offset_s):.0f} s {'behind' if offset_s > 0 else 'ahead of'} {english}, "
        "which countdowns allow for. Set the clock.",
    )


def _disputed(difference_s: float) -> Check:
    return Check(
        "clock",
        "",
        Level.UNRELIABLE,
        f"NTPと配信の時刻が{abs(difference_s):.0f}秒食い違っており、残り秒数は信頼できません。",
        f"NTP and the feeds differ by {abs(difference_s):.0f} s, so countdowns cannot be trusted.",
    )


def _unchecked(servers: Sequence[str]) -> Check:
    japanese, english = (
        ("NTPサーバーが応答しません。", "No NTP server answers.")
        if servers
        else ("EEWFLEET_NTP_SERVERS を設定してください。", "Set EEWFLEET_NTP_SERVERS.")
    )
    return Check(
        "clock",
        "",
        Level.DEGRADED,
        f"サーバーの時計を確認できません。{japanese}",
        f"The server's clock cannot be checked. {english}",
    )


def _future_report(ahead_s: float, vouched_for: bool) -> Check:
    return Check(
        "clock",
        "",
        Level.DEGRADED if vouched_for else Level.UNRELIABLE,
        f"{ahead_s:.0f}秒先の時刻の電文が届いたため、時計がずれています。送信元の時計も確認してください。",
        f"A report came from {ahead_s:.0f} s in the future, so a clock is wrong. Check the sender's too.",
    )
