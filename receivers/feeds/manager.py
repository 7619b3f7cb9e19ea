"""Runs the feeds that this server process should hold, and knows how all of them are doing."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import inf
from pathlib import Path

from receivers.delivery import Arrival, Deliver, Receipt, Status
from receivers.feeds import health
from receivers.feeds.forecast_feeds import ForecastFeeds
from receivers.feeds.health import Coverage
from receivers.feeds.line import Budget, Line, StoreStations
from receivers.feeds.ownership import Claim, FeedOwnership
from receivers.feeds.registry import PROVIDERS
from receivers.feeds.spec import FeedSpec
from receivers.feeds.statistics import FeedStatistics
from receivers.feeds.status import ClockSample, FeedStatus
from receivers.formats import native
from receivers.journal.entries import Entry
from receivers.models import FeedReport
from receivers.reports import Mode, ReportType
from receivers.runtime.background import cancel_and_wait, cancel_firmly
from receivers.runtime.checks import Check
from receivers.runtime.peers import Peers
from receivers.unreadable import UnreadableLines

TICK_S = 0.25
ANNOUNCE_EVERY_S = 1
#: A process that has just started first hears what the others hold.
LISTEN_FIRST_S = 1.5
#: The processes take up a free feed in turn, so that they do not all connect at once.
TURN_S, MAX_TURNS = 0.75, 3
CLOCK_SAMPLES_S = 900


class FeedManager:
    """Use it on the event loop."""

    def __init__(
        self,
        peers: Peers,
        deliver: Deliver,
        append: Callable[[Entry], object],
        folder: Path,
        store_stations: StoreStations,
    ) -> None:
        self.clock = peers.clock
        self.deliver = deliver
        #: For what a feed remembers across restarts.
        self.folder = folder
        self.store_stations = store_stations
        #: The latest poll of each feed that Celery polls, by the feed's id.
        self.polls: dict[int, health.Poll] = {}
        #: How many sites lie in a sub-area whose name is unknown.
        self.sites_without_area_name: Callable[[], int] = lambda: 0
        #: Whether an ingest sender can still reach this process.
        self.has_sender: Callable[[], bool] = lambda: True
        self.unreadable = UnreadableLines(self.clock)
        self.forecast_feeds = ForecastFeeds(folder, self.clock)
        self.ownership = FeedOwnership(
            peers, lambda: {key: each.claim() for key, each in self._lines.items()}
        )
        self._feeds: dict[str, FeedSpec] = {}
        self._lines: dict[str, Line] = {}
        self._free_since: dict[str, float] = {}
        self._budgets: defaultdict[str, Budget] = defaultdict(lambda: Budget(self.clock))
        self._statistics = FeedStatistics(peers, append)
        self._ability = health.Ability(self.clock)

    def configure(self, feeds: Sequence[FeedSpec]) -> None:
        self._feeds = {feed.key: feed for feed in feeds if feed.kind in PROVIDERS}
        for key, line in list(self._lines.items()):
            if line.feed != self._feeds.get(key):
                cancel_firmly(self._lines.pop(key).task)
                if key in self._feeds:
                    self._hold(self._feeds[key])

    def statuses(self) -> list[FeedStatus]:
        """Every enabled feed, whichever process holds it."""
        return [self._status(feed) for feed in self._feeds.values()]

    def warning_feeds(self) -> list[FeedSpec]:
        """Those that are meant to bring real early warnings."""
        return [feed for feed in self._feeds.values() if PROVIDERS[feed.kind].carries and not feed.drill]

    def forecast_sources(self) -> set[str]:
        """Those through which real forecasts can come now."""
        return {feed.source for feed in self.warning_feeds() if ReportType.FORECAST in self._brings(feed)}

    def expects_link_tests(self) -> bool:
        return any(PROVIDERS[feed.kind].brings_link_tests for feed in self.warning_feeds())

    def clock_samples(self) -> list[ClockSample]:
        """The providers' recent timestamps against this machine's uncorrected clock, oldest first."""
        samples = [each for line in self._lines.values() for each in line.clock_samples]
        samples += [each for feed in self._feeds.values() for each in self.ownership.clock_samples(feed)]
        recent = (each for each in samples if abs(self.clock.machine() - each.taken_at) < CLOCK_SAMPLES_S)
        return sorted(recent, key=lambda sample: sample.taken_at)

    def checks(self) -> Iterator[Check]:
        for feed in self._feeds.values():
            yield health.feed_check(self._status(feed))
            lacks_codes = PROVIDERS[feed.kind].lacks_area_codes and not feed.drill
            if lacks_codes and (sites := self.sites_without_area_name()):
                yield health.area_names_check(feed.name, sites)
        up = self._coverage_up()
        hears_peers = bool(self.ownership.peers.others())
        yield self._ability.check(self._coverage_configured(), up, hears_peers, self.has_sender())
        if up < Coverage.FORECASTS:
            yield from map(health.unreadable_sender_check, self.unreadable.senders_without_stand_in())
        for file in (self.forecast_feeds.file, *(line.file for line in self._lines.values())):
            yield from file.checks() if file else ()

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        self.unreadable.note_arrival(arrival, receipt)
        if arrival.keep_only:
            return
        for line in self._lines.values():
            if line.feed.source == arrival.source and not arrival.relayed:
                line.note_receipt(receipt)
        for report in receipt.reports:
            if report.format == native.FORMAT:
                continue
            carriers = (feed.name for feed in self.warning_feeds() if report.type in self._carries(feed))
            self._statistics.note(arrival, report, carriers)
            is_real = report.is_early_warning and report.mode is Mode.REAL
            live = is_real or report.type is ReportType.LINK_TEST
            if live and arrival.source.startswith("ingest:") and receipt.status is Status.ACCEPTED:
                self._ability.note_ingest(arrival.relayed, arrival.held_s)

    async def run(self) -> None:
        announced_at, announced = -inf, dict[str, bool]()
        try:
            await asyncio.sleep(LISTEN_FIRST_S)
            while True:
                self.ownership.take_stock()
                self._restart_stopped()
                self._share_out()
                self._statistics.settle()
                self._note_coverage()
                now, held = self.clock.monotonic(), {key: line.up for key, line in self._lines.items()}
                if held != announced or now - announced_at >= ANNOUNCE_EVERY_S:
                    announced_at, announced = now, held
                    self.ownership.announce()
                await asyncio.sleep(TICK_S)
        except asyncio.CancelledError:
            self._statistics.settle()
            # A proper close frees the provider's slot at once.
            await cancel_and_wait(*[self._lines.pop(key).task for key in list(self._lines)])
            raise

    def _restart_stopped(self) -> None:
        for key, line in list(self._lines.items()):
            if line.has_stopped:
                cancel_firmly(line.task)
                self._hold(line.feed)
                self._lines[key].note_trouble(health.STALLED)

    def _share_out(self) -> None:
        now, free_since = self.clock.monotonic(), {}
        for key, feed in self._feeds.items():
            line = self._lines.get(key)
            if self.ownership.is_left_to_another(feed, line.claim() if line else None):
                if line:
                    cancel_firmly(self._lines.pop(key).task)
            elif not line:
                free_since[key] = self._free_since.get(key, now)
                if now - free_since[key] >= min(self.ownership.turn_to_take(feed), MAX_TURNS) * TURN_S:
                    self._hold(feed)
        self._free_since = free_since
        for host, budget in self._budgets.items():
            feeds = [feed for feed in self._feeds.values() if feed.host == host]
            budget.sharers = 1 + self.ownership.count_holders(feeds)

    def _hold(self, feed: FeedSpec) -> None:
        if (provider := PROVIDERS[feed.kind]).run:
            self._lines[feed.key] = Line(feed, provider.carries, provider.run, self, self._budgets[feed.host])

    def _best_claim(self, feed: FeedSpec) -> Claim | None:
        own = [self._lines[feed.key].claim()] if feed.key in self._lines else []
        return min(own + self.ownership.rivals(feed), key=lambda each: each.rank, default=None)

    def _carries(self, feed: FeedSpec) -> tuple[ReportType, ...]:
        return (self._best_claim(feed) or PROVIDERS[feed.kind]).carries

    def _brings(self, feed: FeedSpec) -> tuple[ReportType, ...]:
        """What can come through it now."""
        claim = self._best_claim(feed)
        return claim.carries if claim and claim.up and not self._is_unreadable(feed, claim) else ()

    def _is_unreadable(self, feed: FeedSpec, claim: Claim) -> bool:
        return claim.unreadable or feed.source in self.unreadable.sources()

    def _note_coverage(self) -> None:
        self._ability.observe(self._coverage_up())
        for feed in self._feeds.values():
            if (claim := self._best_claim(feed)) and claim.up and ReportType.FORECAST in claim.carries:
                self.forecast_feeds.add(feed)

    def _coverage_configured(self) -> Coverage:
        feeds = self.warning_feeds()
        if any(feed in self.forecast_feeds or ReportType.FORECAST in self._carries(feed) for feed in feeds):
            return Coverage.FORECASTS
        # A feed whose contract has no early warnings is still meant to bring some.
        return Coverage.WARNINGS if feeds else Coverage.NOTHING

    def _coverage_up(self) -> Coverage:
        carried = {kind for feed in self.warning_feeds() for kind in self._brings(feed)}
        if ReportType.FORECAST in carried:
            return Coverage.FORECASTS
        return Coverage.WARNINGS if ReportType.WARNING in carried else Coverage.NOTHING

    def _status(self, feed: FeedSpec) -> FeedStatus:
        first, duplicate, missed = (self._statistics.counts[feed.name, each] for each in FeedReport.Outcome)
        delay_s = self._statistics.last_delay_s.get(feed.name)
        status = FeedStatus(feed.name, feed.kind, delay_s, first, duplicate, missed)
        if PROVIDERS[feed.kind].run is None:
            poll = self.polls.get(feed.id)
            status.trouble = status.last_error = health.poll_trouble(
                poll, feed.saved_at, self.clock.machine()
            )
            if poll:
                status.up, status.since, status.last_message_at = not status.trouble, poll.since, poll.at
        elif claim := self._best_claim(feed):
            lapsed = feed in self.forecast_feeds and ReportType.FORECAST not in claim.carries
            unreadable = health.UNREADABLE if self._is_unreadable(feed, claim) else None
            status.up = claim.up and not (lapsed or unreadable)
            status.holder, status.since = claim.holder, claim.since
            status.last_message_at, status.last_error = claim.last_message_at, claim.last_error
            status.trouble = claim.trouble or unreadable or (None if claim.up else health.CONNECTING)
        else:
            status.trouble = health.CONNECTING
        return status
