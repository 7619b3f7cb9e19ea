"""The other server processes, the feeds that they hold, and who should hold which."""

import time
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import msgspec

from receivers.feeds import processes
from receivers.feeds.spec import FeedSpec
from receivers.feeds.status import ClockSample
from receivers.reports import ReportType
from receivers.runtime.language import Text
from receivers.runtime.networks import SILENCE_S
from receivers.runtime.peers import Peers, host_of

#: A process whose bulletins stop holds nothing, even if its heartbeats go on.
BULLETIN_VALID_S = 4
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
    trouble: Text | None = None
    last_error: Text | None = None
    last_message_at: float | None = None
    clock_samples: tuple[ClockSample, ...] = ()
    #: As its holder has it, whose settings may be out of date.
    drill: bool | None = None
    #: The provider has asked this machine to stay away for a while.
    resting: bool = False

    @property
    def rank(self) -> tuple[bool, bool, float, str]:
        """The lowest keeps the feed."""
        return not self.up, self.up and ReportType.FORECAST not in self.carries, self.since, self.holder


class _Bulletin(msgspec.Struct):
    tag: str
    sent_at: float
    holdings: dict[int, Holding]


class _Heard(NamedTuple):
    bulletin: _Bulletin
    at: float
    clock_ahead_s: float


class Siblings:
    """There is no lock to lose: each process tells what it holds, and holds what nobody else does."""

    def __init__(self, peers: Peers, holdings: Callable[[], dict[int, Holding]]) -> None:
        self.name = peers.name
        self.tag = processes.own_tag()
        self._peers = peers
        self._holdings = holdings
        self._heard: dict[str, _Heard] = {}
        self._in_touch_since: float | None = None
        #: When each of the others was last known to be there.
        self._company: dict[str, float] = {}
        peers.subscribe(_TOPIC, self._receive)
        peers.on_gap.append(lambda sender: self.publish())

    def publish(self) -> None:
        bulletin = _Bulletin(self.tag, time.time(), self._holdings())
        self._peers.publish(_TOPIC, msgspec.msgpack.encode(bulletin))

    def take_stock(self) -> None:
        others, now = self._peers.others(), time.monotonic()
        self._heard = {
            name: heard
            for name, heard in self._heard.items()
            if name in others and not processes.has_ended(heard.bulletin.tag)
        }
        self._in_touch_since = (self._in_touch_since or now) if self._peers.connected else None
        # Also one that has only just started, and has not yet said what it holds.
        self._company |= dict.fromkeys(others, now)
        if self._hears_everyone():
            # Not at once: when Redis fails, the others fall silent a moment before our own echo does.
            self._company = {name: at for name, at in self._company.items() if now - at <= SILENCE_S}

    @property
    def _living(self) -> dict[str, _Bulletin]:
        """Judged afresh each time: their telegrams come only the way that their bulletins do."""
        others, lately = self._peers.others(), time.monotonic() - BULLETIN_VALID_S
        return {
            name: each.bulletin for name, each in self._heard.items() if name in others and each.at > lately
        }

    @property
    def cut_off(self) -> bool:
        """There were others, who now cannot be heard and will each want a connection of their own."""
        return bool(self._company) and not self._peers.connected

    def holdings_of(self, feed: FeedSpec) -> list[Holding]:
        holdings = (each.holdings.get(feed.id) for each in self._living.values())
        return [each for each in holdings if each and each.drill in (None, feed.drill)]

    def count_holders(self, feed_ids: Collection[int]) -> int:
        """Those that cannot be heard will each be holding every feed."""
        if self.cut_off:
            return len(self._company)
        return sum(any(id in each.holdings for id in feed_ids) for each in self._living.values())

    def clock_ahead_s(self, name: str) -> float:
        """How far the clock of that process's machine is ahead of this one's."""
        bulletin, _, ahead_s = self._heard[name]
        return 0 if processes.is_on_this_machine(bulletin.tag) else ahead_s

    def place_in_line(self) -> int:
        return sum(name < self.name for name in self._living)

    def leave_to_another(self, feed: FeedSpec, mine: Holding | None) -> bool:
        rivals = self.holdings_of(feed)
        here = [each for each in rivals if host_of(each.holder) == host_of(self.name)]
        if feed.listens:
            # Each machine has its own port, and a second process there could do no better.
            rivals = here
        else:
            rivals = [each for each in rivals if not each.struggling or (each.resting and each in here)]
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
        self._heard[sender] = _Heard(bulletin, time.monotonic(), bulletin.sent_at - time.time())
