"""Says so when a live line brings reports that are too old to alert."""

import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from receivers.checks import Check, Level
from receivers.clock import Clock
from receivers.freshness import STALE_AFTER_S, USUAL_DELAY_S
from receivers.reports import Report

#: From this age, a report is taken for somebody's replay unless the clock itself is in doubt.
REPLAYED_S = 86400
#: How long a late line is noted while reports are known to get through.
NOTED_S = 3600
_EVENTS_REMEMBERED = 100


@dataclass(slots=True)
class _Drop:
    at: float
    age_s: float
    issued_at: float
    #: Nothing shows that the next report would fare better.
    grave: bool


class LateLines:
    def __init__(self, clock: Clock, has_other_feed: Callable[[str], bool]) -> None:
        self._clock = clock
        self._has_other_feed = has_other_feed
        self._drops: dict[str, _Drop] = {}
        #: The source that last brought each event in time.
        self._in_time: OrderedDict[str | None, str] = OrderedDict()

    def note_fresh(self, source: str, report: Report) -> None:
        self._in_time[report.event_id] = source
        if len(self._in_time) > _EVENTS_REMEMBERED:
            self._in_time.popitem(last=False)
        self._drops.pop(source, None)
        for drop in self._drops.values():
            drop.grave = False

    def note_old(self, source: str, report: Report, age_s: float, clock_is_checked: bool) -> None:
        grave = self._in_time.get(report.event_id, source) == source
        if age_s >= REPLAYED_S:
            if clock_is_checked or source in self._drops:
                return
            grave &= source.startswith("feed:")
        self._drops[source] = _Drop(time.monotonic(), age_s, report.issued_at.timestamp(), grave)

    def check(self, clock_is_checked: bool) -> Check | None:
        since = time.monotonic() - NOTED_S
        noted = None
        for source, drop in self._drops.items():
            # A feed that is itself late is no stand-in for another.
            covered = clock_is_checked and self._has_other_feed(source) and len(self._drops) == 1
            if drop.grave and not (covered or self._is_explained(drop)):
                return _unable(source, drop.age_s)
            if drop.at > since:
                noted = _noted(source, drop.age_s)
        return noted

    def _is_explained(self, drop: _Drop) -> bool:
        """Whether it came in time by the clock as it has since been corrected."""
        came_at = self._clock.now() - (time.monotonic() - drop.at)
        return -USUAL_DELAY_S <= came_at - drop.issued_at <= STALE_AFTER_S


def _unable(source: str, age_s: float) -> Check:
    return Check(
        "clock",
        "",
        Level.UNRELIABLE,
        "届く電文が古く、報知できません。"
        f"{source} の電文は発表から{age_s:.0f}秒たっていました。"
        "サーバーの時計が進んでいるか、配信が遅れています。",
        "Telegrams are arriving too old to alert. "
        f"One from {source} was {age_s:.0f} s old: the server's clock is ahead, or the source is behind.",
    )


def _noted(source: str, age_s: float) -> Check:
    return Check(
        "clock",
        "",
        Level.DEGRADED,
        "古すぎて報知に使えない電文が届きました。"
        f"{source} の電文は発表から{age_s:.0f}秒たっていました。送信元と時計を確認してください。",
        "A telegram came too old to alert. "
        f"It was {age_s:.0f} s old and came from {source}; check that source and the clock.",
    )
