"""JMA sends a link test every hour. A line that is open and does not bring it may bring nothing."""

from collections.abc import Callable, Iterator
from datetime import datetime

from receivers.delivery import Arrival, Receipt
from receivers.reports import JST, ReportType
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text

#: A line that should bring it is not believed after this long without one, or a forecast.
OVERDUE_S = 65 * 60


class LinkTestWatch:
    def __init__(self, clock: Clock, is_expected: Callable[[], bool]) -> None:
        self.last_issued_at: float | None = None
        self._clock = clock
        self._is_expected = is_expected
        self._expected_since: float | None = None

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        now = self._clock.now()
        for report in () if arrival.keep_only else receipt.reports:
            # An old one, replayed, proves nothing of the line today.
            if report.type is ReportType.LINK_TEST and now - report.issued_at.timestamp() < OVERDUE_S:
                self.last_issued_at = max(self.last_issued_at or 0, min(report.issued_at.timestamp(), now))

    def checks(self) -> Iterator[Check]:
        now = self._clock.now()
        self._expected_since = (self._expected_since or now) if self._is_expected() else None
        since = self.last_issued_at or self._expected_since
        if since is None:
            return
        at = f"{datetime.fromtimestamp(since, JST):%Y-%m-%d %H:%M}"
        if is_overdue := now - since > OVERDUE_S:
            text = Text(
                f"気象庁の毎時の配信テストが {at} 以降届いていません。配信の契約と回線を確認してください。",
                f"JMA's hourly link test has not come since {at} JST; check the feed's contract and line.",
            )
        elif self.last_issued_at:
            text = Text(f"気象庁の配信テストを {at} に受信しました。", f"JMA's link test came at {at} JST.")
        else:
            text = Text("気象庁の毎時の配信テストを待っています。", "JMA's hourly link test is not due yet.")
        yield Check("link_test", "", Level.DEGRADED if is_overdue else Level.OK, text)
