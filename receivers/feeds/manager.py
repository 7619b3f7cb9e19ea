"""Runs the feeds that this server process should hold, and knows how all of them are doing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from urllib.parse import urlsplit

from msgspec import structs

from receivers.delivery import Arrival, Receipt, Status
from receivers.feeds import health
from receivers.feeds.budget import Budget
from receivers.feeds.folder import ForecastFeeds, count_present
from receivers.feeds.line import Line, Surroundings
from receivers.feeds.registry import PROVIDERS
from receivers.feeds.siblings import Holding, Siblings
from receivers.feeds.spec import FeedSpec
from receivers.feeds.status import ClockSample, FeedStatus
from receivers.feeds.tally import Outcome, Tally
from receivers.formats import native
from receivers.journal.entries import Entry
from receivers.reports import Mode, ReportType
from receivers.runtime.background import cancel_and_wait, cancel_firmly, run_together, spawn
from receivers.runtime.checks import Check
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text
from receivers.runtime.peers import Peers
from receivers.unreadable import UnreadableLines

TICK_S = 0.25
BULLETIN_EVERY_S = 1
#: A process that has just started first hears what the others hold.
LISTEN_FIRST_S = 1.5
#: The processes take up a free feed in turn, so that they do not all connect at once.
TURN_S, MAX_TURNS = 0.75, 3
CLOCK_SAMPLES_S = 900
COUNT_EVERY_S = 2


class _Held(NamedTuple):
    line: Line
    task: asyncio.Task[None]

    @property
    def stopped(self) -> bool:
        return self.task.done() or self.line.hung

    def holding(self) -> Holding:
        holding = self.line.holding()
        return structs.replace(holding, up=False, trouble=health.STALLED) if self.task.done() else holding


class FeedManager:
    """Use it on the event loop."""

    def __init__(
        self, surroundings: Surroundings, peers: Peers, clock: Clock, append: Callable[[Entry], object]
    ) -> None:
        #: The latest poll of each feed that Celery polls, by the feed's id.
        self.polls: dict[int, health.Poll] = {}
        #: How many sites lie in a sub-area whose name is unknown.
        self.sites_without_area_name: Callable[[], int] = lambda: 0
        self.unreadable = UnreadableLines()
        self._surroundings = surroundings
        self._clock = clock
        self._feeds: dict[int, FeedSpec] = {}
        self._held: dict[int, _Held] = {}
        self._free_since: dict[int, float] = {}
        self._siblings = Siblings(peers, lambda: {id: held.holding() for id, held in self._held.items()})
        self._peers = peers
        self._budgets: defaultdict[str, Budget] = defaultdict(Budget)
        #: This machine's processes, counted only while Redis is down.
        self._present = 0
        self._forecast_feeds = ForecastFeeds(surroundings.folder)
        self._tally = Tally(peers, append)
        self._ability = health.Ability()

    def configure(self, feeds: Sequence[FeedSpec]) -> None:
        self._feeds = {feed.id: feed for feed in feeds if feed.kind in PROVIDERS}
        for id, held in list(self._held.items()):
            if held.line.feed != self._feeds.get(id):
                cancel_firmly(self._held.pop(id).task)
                if id in self._feeds:
                    self._hold(self._feeds[id])

    def statuses(self) -> list[FeedStatus]:
        """Every enabled feed, whichever process holds it."""
        return [self._status(feed)[0] for feed in self._feeds.values()]

    def clock_samples(self) -> list[ClockSample]:
        """The providers' recent timestamps against this machine's uncorrected clock, oldest first."""
        samples = [sample for held in self._held.values() for sample in held.line.holding().clock_samples]
        for feed in self._feeds.values():
            for holding in self._siblings.holdings_of(feed):
                ahead_s = self._siblings.clock_ahead_s(holding.holder)
                samples += (
                    replace(each, taken_at=each.taken_at - ahead_s, offset_s=each.offset_s + ahead_s)
                    for each in holding.clock_samples
                )
        recent = (each for each in samples if abs(time.time() - each.taken_at) < CLOCK_SAMPLES_S)
        return sorted(recent, key=lambda sample: sample.taken_at)

    def checks(self) -> Iterator[Check]:
        for feed in self._feeds.values():
            yield health.feed_check(*self._status(feed))
            lacks_codes = PROVIDERS[feed.kind].lacks_area_codes and not feed.drill
            if lacks_codes and (sites := self.sites_without_area_name()):
                yield health.area_names_check(feed.name, sites)
        up = self._coverage_up()
        yield self._ability.check(self._coverage_configured(), up, bool(self._peers.others()))
        if up < health.Coverage.FORECASTS:
            yield from map(health.unreadable_sender_check, self.unreadable.senders_without_stand_in())

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        self.unreadable.note_arrival(arrival, receipt)
        for line, _ in self._held.values():
            if line.feed.source == arrival.source and not (arrival.relayed or arrival.keep_only):
                if receipt.status is Status.REJECTED:
                    line.note_bad_message(receipt.detail)
                elif any(each.is_timed for each in receipt.reports):
                    line.note_good_telegram()
        for report in () if arrival.keep_only else receipt.reports:
            if report.format == native.FORMAT:
                continue
            self._tally.note(arrival, report, self._clock.now(), self._carriers(report.type))
            live = report.type is ReportType.LINK_TEST or (
                report.is_early_warning and report.mode is Mode.REAL
            )
            if live and arrival.source.startswith("ingest:") and receipt.status is Status.ACCEPTED:
                self._ability.note_ingest(arrival.relayed)

    async def run(self) -> None:
        try:
            await asyncio.sleep(LISTEN_FIRST_S)
            await run_together(self._keep_feeds(), self._count_present())
        except asyncio.CancelledError:
            self._tally.settle()
            # A proper close frees the provider's slot at once.
            await cancel_and_wait(*[self._held.pop(id).task for id in list(self._held)])
            raise

    async def _keep_feeds(self) -> None:
        published_at = 0.0
        published: dict[int, bool] = {}
        while True:
            self._siblings.take_stock()
            self._restart_stopped()
            self._share_out()
            self._share_budgets()
            self._tally.settle()
            self._note_coverage()
            held = {id: each.line.up for id, each in self._held.items()}
            if held != published or time.monotonic() - published_at >= BULLETIN_EVERY_S:
                published_at, published = time.monotonic(), held
                self._siblings.publish()
            await asyncio.sleep(TICK_S)

    async def _count_present(self) -> None:
        while True:
            folder, counting = self._surroundings.folder, self._held and not self._peers.connected
            self._present = (
                await asyncio.to_thread(count_present, folder, self._peers.name) if counting else 0
            )
            await asyncio.sleep(COUNT_EVERY_S)

    def _restart_stopped(self) -> None:
        for id, held in list(self._held.items()):
            if held.stopped:
                cancel_firmly(held.task)
                self._hold(held.line.feed)
                line = self._held[id].line
                line.troubles[""] = line.note_error(health.STALLED)

    def _share_budgets(self) -> None:
        for host, budget in self._budgets.items():
            feed_ids = [id for id, feed in self._feeds.items() if _host(feed) == host]
            budget.sharers = max(1 + self._siblings.count_holders(feed_ids), self._present)

    def _note_coverage(self) -> None:
        self._ability.observe(self._coverage_up())
        for feed in self._feeds.values():
            if (holding := self._holding(feed)) and holding.up and ReportType.FORECAST in holding.carries:
                self._forecast_feeds.add(feed)

    def _share_out(self) -> None:
        now, free_since = time.monotonic(), {}
        for id, feed in self._feeds.items():
            held = self._held.get(id)
            if self._siblings.leave_to_another(feed, held.holding() if held else None):
                if held:
                    cancel_firmly(self._held.pop(id).task)
            elif not held:
                free_since[id] = self._free_since.get(id, now)
                if now - free_since[id] >= min(self._siblings.place_in_line(), MAX_TURNS) * TURN_S:
                    self._hold(feed)
        self._free_since = free_since

    def _hold(self, feed: FeedSpec) -> None:
        provider = PROVIDERS[feed.kind]
        if provider.run:
            budget = self._budgets[_host(feed)]
            line = Line(feed, provider.carries, self._surroundings, self._siblings, self._clock, budget)
            self._held[feed.id] = _Held(line, spawn(line.keep_connected(partial(provider.run, line))))

    def _holding(self, feed: FeedSpec) -> Holding | None:
        mine = [self._held[feed.id].holding()] if feed.id in self._held else []
        return min(mine + self._siblings.holdings_of(feed), key=lambda each: each.rank, default=None)

    def _carries(self, feed: FeedSpec) -> tuple[ReportType, ...]:
        return (self._holding(feed) or PROVIDERS[feed.kind]).carries

    def _coverage_configured(self) -> health.Coverage:
        # A feed whose contract has no early warnings is still meant to bring some.
        feeds = list(filter(_warns, self._feeds.values()))
        if any(feed in self._forecast_feeds for feed in feeds):
            return health.Coverage.FORECASTS
        return _coverage({kind for feed in feeds for kind in (*self._carries(feed), ReportType.WARNING)})

    def _coverage_up(self) -> health.Coverage:
        unreadable = self.unreadable.sources()
        feeds = (feed for feed in self._feeds.values() if _warns(feed) and feed.source not in unreadable)
        holdings = map(self._holding, feeds)
        return _coverage({kind for each in holdings if each and each.up for kind in each.carries})

    def _carriers(self, report_type: ReportType) -> Iterator[str]:
        for feed in filter(_warns, self._feeds.values()):
            if report_type in self._carries(feed):
                yield feed.name

    def _status(self, feed: FeedSpec) -> tuple[FeedStatus, Text | None]:
        """With what is wrong now."""
        counts = self._tally.counts[feed.name]
        status = FeedStatus(
            name=feed.name,
            kind=feed.kind,
            up=False,
            warns=_warns(feed),
            holder=None,
            since=None,
            last_message_at=None,
            last_delay_s=self._tally.last_delay_s.get(feed.name),
            first=counts[Outcome.FIRST],
            duplicate=counts[Outcome.DUPLICATE],
            missed=counts[Outcome.MISSED],
            last_error=None,
        )
        if PROVIDERS[feed.kind].run is None:
            trouble = health.poll_trouble(poll := self.polls.get(feed.id), feed.saved_at)
            if poll:
                status = replace(status, up=not trouble, since=poll.since, last_message_at=poll.at)
            return replace(status, last_error=trouble), trouble
        if (holding := self._holding(feed)) is None:
            return status, health.CONNECTING
        lapsed = feed in self._forecast_feeds and ReportType.FORECAST not in holding.carries
        unreadable = health.UNREADABLE if feed.source in self.unreadable.sources() else None
        up = holding.up and not (lapsed or unreadable)
        status = replace(
            status,
            up=up,
            brings_forecasts=up and status.warns and ReportType.FORECAST in holding.carries,
            holder=holding.holder,
            since=holding.since,
            last_message_at=holding.last_message_at,
            last_error=holding.last_error,
        )
        return status, holding.trouble or unreadable or (None if holding.up else health.CONNECTING)


def _host(feed: FeedSpec) -> str:
    return urlsplit(feed.url).netloc


def _warns(feed: FeedSpec) -> bool:
    return bool(PROVIDERS[feed.kind].carries) and not feed.drill


def _coverage(carried: set[ReportType]) -> health.Coverage:
    if ReportType.FORECAST in carried:
        return health.Coverage.FORECASTS
    return health.Coverage.WARNINGS if ReportType.WARNING in carried else health.Coverage.NOTHING
