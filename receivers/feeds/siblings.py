"""The other server processes, the feeds that they hold, and who should hold which."""

import time
from collections.abc import Callable
from typing import Any

import msgspec

from receivers.feeds import processes
from receivers.feeds.spec import FeedSpec
from receivers.feeds.status import Cause, ClockSample
from receivers.peers import SILENCE_S, Peers, host_of
from receivers.reports import ReportType

_TOPIC = "feeds"


class Holding(msgspec.Struct):
    """One process's hold on one feed."""

    holder: str
    since: float
    carries: tuple[ReportType, ...]
    up: bool = False
    #: It has been down here for so long that the others should try too.
    struggling: bool = False
    #: What is wrong now, whether or not the feed is up.
    trouble: Cause | None = None
    last_error: Cause | None = None
    last_message_at: float | None = None
    clock_samples: tuple[ClockSample, ...] = ()

    @property
    def rank(self) -> tuple[bool, float, str]:
        """The lowest keeps the feed."""
        return not self.up, self.since, self.holder


class _Bulletin(msgspec.Struct):
    tag: str
    sent_at: float
    holdings: dict[int, Holding]


class Siblings:
    """There is no lock to lose: each process tells what it holds, and holds what nobody else does."""

    def __init__(self, peers: Peers, holdings: Callable[[], dict[int, Holding]]) -> None:
        self.name = peers.name
        self.tag = processes.own_tag()
        self._peers = peers
        self._holdings = holdings
        self._heard: dict[str, tuple[_Bulletin, float]] = {}
        self._living: dict[str, _Bulletin] = {}
        self._in_touch_since: float | None = None
        self._company_at: float | None = None
        peers.subscribe(_TOPIC, self._receive)
        peers.on_gap.append(lambda sender: self.publish())

    def publish(self) -> None:
        bulletin = _Bulletin(self.tag, time.time(), self._holdings())
        self._peers.publish(_TOPIC, msgspec.msgpack.encode(bulletin))

    def take_stock(self) -> None:
        others, now = self._peers.others(), time.monotonic()
        self._heard = {
            name: (bulletin, ahead_s)
            for name, (bulletin, ahead_s) in self._heard.items()
            if name in others and not processes.has_ended(bulletin.tag)
        }
        self._living = {name: bulletin for name, (bulletin, _) in self._heard.items()}
        self._in_touch_since = (self._in_touch_since or now) if self._peers.connected else None
        # Also one that has only just started, and has not yet said what it holds.
        if others:
            self._company_at = now
        elif self._hears_everyone() and self._company_at and now - self._company_at > SILENCE_S:
            # Not at once: when Redis fails, the others fall silent a moment before our own echo does.
            self._company_at = None

    @property
    def cut_off(self) -> bool:
        """There were others, who now cannot be heard and will each want a connection of their own."""
        return self._company_at is not None and not self._peers.connected

    def holdings_of(self, feed: FeedSpec) -> list[Holding]:
        return [each.holdings[feed.id] for each in self._living.values() if feed.id in each.holdings]

    def clock_ahead_s(self, name: str) -> float:
        """How far the clock of that process's machine is ahead of this one's."""
        bulletin, ahead_s = self._heard[name]
        return 0 if processes.is_on_this_machine(bulletin.tag) else ahead_s

    def place_in_line(self) -> int:
        return sum(name < self.name for name in self._living)

    def leave_to_another(self, feed: FeedSpec, mine: Holding | None) -> bool:
        rivals = self.holdings_of(feed)
        if feed.listens:
            # Each machine has its own port, and a second process there could do no better.
            rivals = [each for each in rivals if host_of(each.holder) == host_of(self.name)]
        else:
            rivals = [each for each in rivals if not each.struggling]
        return any(mine is None or each.rank < mine.rank for each in rivals)

    def is_unheard_of(self, tag: str) -> bool:
        """Probably dead: it is on another machine, and says nothing though Redis works."""
        heard = any(each.tag == tag for each in self._living.values())
        return not heard and not processes.is_on_this_machine(tag) and self._hears_everyone()

    def _hears_everyone(self) -> bool:
        # When Redis comes back, the others need a moment to notice.
        return self._in_touch_since is not None and time.monotonic() - self._in_touch_since > SILENCE_S

    def _receive(self, sender: str, content: Any) -> None:
        bulletin = msgspec.msgpack.decode(content, type=_Bulletin)
        self._heard[sender] = bulletin, bulletin.sent_at - time.time()
