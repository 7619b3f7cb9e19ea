"""Says so when a live line brings reports that are too old to alert."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from receivers.delivery import Arrival, Receipt
from receivers.feeds.spec import SOURCE_PREFIX
from receivers.freshness import IN_TIME_S, STALE_AFTER_S, USUAL_DELAY_S
from receivers.reports import Report, ReportType
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text
from receivers.timekeeping.link_test import OVERDUE_S

#: From this age, a report is taken for somebody's replay unless the clock itself is in doubt.
REPLAYED_S = 86400
_EVENTS_REMEMBERED = 100


@dataclass(slots=True)
class _Drop:
    at: float
    age_s: float
    issued_at: float
    #: It may have been a replay, or mended since. If not, the next link test will be late too.
    lapses: bool
    #: The source that shows that reports get through.
    stand_in: str | None

    def is_over(self, now: float) -> bool:
        return now - self.at > OVERDUE_S and (self.lapses or self.stand_in is not None)


class LateLines:
    def __init__(self, clock: Clock, forecast_feeds: Callable[[], set[str]]) -> None:
        self._clock = clock
        #: The sources of the feeds that are up and bring forecasts.
        self._forecast_feeds = forecast_feeds
        self._drops: dict[str, _Drop] = {}
        self._fresh_at: dict[str, float] = {}
        #: The source that last brought each event in time.
        self._in_time: OrderedDict[str | None, str] = OrderedDict()

    def note(
        self,
        arrival: Arrival,
        receipt: Receipt,
        report: Report,
        age_s: float,
        clock_is_checked: bool,
        ago_s: float = 0,
    ) -> None:
        """`age_s` is as of its coming, `ago_s` before now."""
        source, first, at = arrival.source, arrival.first, self._clock.monotonic() - ago_s
        if age_s <= IN_TIME_S:
            self._note_fresh(source, report, at)
            return
        harmless = age_s <= STALE_AFTER_S and not receipt.too_late and report.type is not ReportType.LINK_TEST
        # What a peer has held says nothing of the time since.
        harmless |= bool(arrival.held_s) and at < self._fresh_at.get(source, at)
        # What was fresh for a peer and is old here was only held up between us.
        if harmless or arrival.caught_up or (arrival.relayed and (first is None or first.fresh)):
            return
        is_feed, other = source.startswith(SOURCE_PREFIX), self._in_time.get(report.event_id)
        stand_in = None if other == source else other
        if age_s >= REPLAYED_S:
            if clock_is_checked or source in self._drops:
                return
            # A sender that replays one so old is no less likely to send the next in time.
            stand_in = stand_in if is_feed else source
        lapses = ago_s > 0 or not is_feed
        self._drops[source] = _Drop(at, age_s, report.issued_at.timestamp(), lapses, stand_in)

    def check(self, clock_is_checked: bool) -> Check | None:
        now, noted = self._clock.monotonic(), None
        feeds = self._forecast_feeds() if self._drops else set()
        self._drops = {source: drop for source, drop in self._drops.items() if not drop.is_over(now)}
        # A feed that is itself late is no stand-in for another.
        has_timely_feed = bool(feeds - self._drops.keys())
        for source, drop in self._drops.items():
            if drop.stand_in:
                grave = drop.stand_in.startswith(SOURCE_PREFIX) and source in feeds and not has_timely_feed
            else:
                grave = not (clock_is_checked and has_timely_feed)
            if grave and not self._is_explained(drop):
                return _unable(source, drop.age_s)
            if now - drop.at <= OVERDUE_S:
                noted = _noted(source, drop.age_s)
        return noted

    def _note_fresh(self, source: str, report: Report, at: float) -> None:
        self._fresh_at[source] = max(at, self._fresh_at.get(source, at))
        self._in_time[report.event_id] = source
        if len(self._in_time) > _EVENTS_REMEMBERED:
            self._in_time.popitem(last=False)
        for late, drop in list(self._drops.items()):
            if drop.at <= at and late == source:
                del self._drops[late]
            elif drop.at <= at:
                drop.stand_in = source

    def _is_explained(self, drop: _Drop) -> bool:
        """Whether it came in time by the clock as it has since been corrected."""
        came_at = self._clock.now() - (self._clock.monotonic() - drop.at)
        return -USUAL_DELAY_S <= came_at - drop.issued_at <= IN_TIME_S


def _unable(source: str, age_s: float) -> Check:
    text = Text(
        f"届く電文が古く、報知できません。{source} の電文は発表から{age_s:.0f}秒たっていました。"
        "サーバーの時計が進んでいるか、配信が遅れています。",
        "Telegrams are arriving too old to alert. "
        f"One from {source} was {age_s:.0f} s old: the server's clock is ahead, or the source is behind.",
    )
    return Check("clock", "", Level.UNRELIABLE, text)


def _noted(source: str, age_s: float) -> Check:
    text = Text(
        "古すぎて報知に使えない電文が届きました。"
        f"{source} の電文は発表から{age_s:.0f}秒たっていました。送信元と時計を確認してください。",
        "A telegram came too old to alert. "
        f"It was {age_s:.0f} s old and came from {source}; check that source and the clock.",
    )
    return Check("clock", "", Level.DEGRADED, text)
