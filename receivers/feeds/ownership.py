"""Which server process holds each feed: each claims what it holds, and takes up what nobody else does."""

from collections.abc import Callable, Collection, Iterator

import msgspec

from receivers.feeds import processes
from receivers.feeds.spec import FeedSpec
from receivers.feeds.status import ClockSample
from receivers.reports import ReportType
from receivers.runtime.language import Text
from receivers.runtime.networks import SILENCE_S
from receivers.runtime.ownership import Ownership
from receivers.runtime.peers import Peers, host_of
from receivers.runtime.replicas import Heard


class Claim(msgspec.Struct):
    """One process's hold on one feed. Times are by its machine's clock."""

    holder: str
    #: See `processes`.
    tag: str
    made_at: float
    since: float
    carries: tuple[ReportType, ...]
    up: bool
    #: It has been down here for so long that the others should try too.
    struggling: bool
    #: The provider has asked this machine to stay away for a while.
    resting: bool
    #: Its early warnings cannot be read. A process that has missed them learns it only here.
    unreadable: bool
    #: As its holder has it, whose settings may be out of date.
    drill: bool
    #: What is wrong now, whether or not the feed is up.
    trouble: Text | None
    last_error: Text | None
    last_message_at: float | None
    clock_samples: tuple[ClockSample, ...]

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The lowest keeps the feed."""
        return not self.up, self.up and ReportType.FORECAST not in self.carries, self.since


class FeedOwnership(Ownership[Claim]):
    """A claim is a promise: it counts only while its holder's telegrams can come the same way."""

    def __init__(self, peers: Peers, own: Callable[[], dict[str, Claim]]) -> None:
        super().__init__(peers, "feeds", Claim, own, is_promise=True)
        self.tag = processes.own_tag()
        self._ended: set[str] = set()
        #: When each of the others was last known to be there.
        self._seen_at: dict[str, float] = {}

    def heard(self) -> dict[str, Heard[dict[str, Claim]]]:
        return {name: each for name, each in super().heard().items() if name not in self._ended}

    def take_stock(self) -> None:
        """Call often. A holder that is known to have ended is not waited for."""
        self._ended = {
            name
            for name, heard in super().heard().items()
            if any(map(processes.has_ended, {claim.tag for claim in heard.status.values()}))
        }
        now = self.peers.clock.monotonic()
        self._seen_at |= dict.fromkeys(self.peers.others(), now)
        if self.peers.hears_everyone:
            # Not at once: when Redis fails, the others fall silent a moment before our own echo does.
            self._seen_at = {name: at for name, at in self._seen_at.items() if now - at <= SILENCE_S}

    def out_of_reach(self) -> set[str]:
        """Those that went silent with Redis, and will each be holding every feed."""
        return set() if self.peers.connected else self._seen_at.keys() - self.peers.others()

    def rivals(self, feed: FeedSpec) -> list[Claim]:
        return [claim for claim in self.claims(feed.key).values() if claim.drill == feed.drill]

    def count_holders(self, feeds: Collection[FeedSpec]) -> int:
        """The other processes that hold any of these."""
        return len(self.out_of_reach().union(*(self.claims(feed.key) for feed in feeds)))

    def is_left_to_another(self, feed: FeedSpec, own: Claim | None) -> bool:
        rivals = self.rivals(feed)
        here = [each for each in rivals if host_of(each.holder) == host_of(self.peers.name)]
        if feed.listens:
            # Each machine has its own port, and a second process there could do no better.
            rivals = here
        else:
            rivals = [each for each in rivals if not each.struggling or (each.resting and each in here)]
        return self.turn(feed.key, {each.holder: each.rank for each in [*rivals, own] if each}) > 0

    def turn_to_take(self, feed: FeedSpec) -> int:
        return self.turn(feed.key, dict.fromkeys([self.peers.name, *self.heard()], 0))

    def is_unheard_of(self, tag: str) -> bool:
        """Probably dead: it is on another machine, and claims nothing though Redis works."""
        claimed = any(claim.tag == tag for heard in self.heard().values() for claim in heard.status.values())
        return not claimed and not processes.is_on_this_machine(tag) and self.peers.hears_everyone

    def clock_samples(self, feed: FeedSpec) -> Iterator[ClockSample]:
        """Those of the other holders, against this machine's clock."""
        clock, heard = self.peers.clock, self.heard()
        for claim in self.rivals(feed):
            # The origin's `ahead_s` is 0 when in doubt, which would lend this machine the other's error.
            ahead_s = claim.made_at + clock.monotonic() - heard[claim.holder].at - clock.machine()
            for name, taken_at, offset_s, resolution_s in claim.clock_samples:
                yield ClockSample(name, taken_at - ahead_s, offset_s + ahead_s, resolution_s)
