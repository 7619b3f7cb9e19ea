"""The alert path with clocks that disagree."""

import asyncio
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import msgspec
import pytest

from alerts.history.storage import FleetEntry
from alerts.models import Decision
from alerts.rules.engine import Engine, Fleet
from eewfleet.server import relay
from eewfleet.server.pipeline import Pipeline
from eewfleet.server.recovery import recover
from eewfleet.server.wiring import wire_timekeeping
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.delivery import Arrival
from receivers.feeds.manager import FeedManager
from receivers.feeds.status import ClockSample
from receivers.journal.entries import Record
from receivers.journal.writer import Journal
from receivers.reports import JST
from receivers.runtime.background import spawn
from receivers.runtime.checks import Level
from receivers.runtime.clock import Clock
from receivers.runtime.peers import Peers
from receivers.runtime.supervision import Supervision
from receivers.timekeeping.keeper import Timekeeper
from tests.support.clients import make_site
from tests.support.telegrams import Quake, link_test

#: The S wave takes 26 s to get here.
SITES = [SiteSpec("toyama", "Toyama", 36.6953, 137.2113, area_code="380")]


@pytest.fixture(autouse=True)
def _time_stands_still(monkeypatch):
    now = float(int(time.time()))
    monkeypatch.setattr(time, "time", lambda: now)
    still = SimpleNamespace(time=lambda: time.time(), monotonic=lambda: 0.0)
    monkeypatch.setattr("receivers.runtime.clock.time", still)


def old(seconds):
    """An earthquake whose first report is this old by the machine's clock."""
    return Quake(datetime.fromtimestamp(time.time() - 5 - seconds, JST))


class Process:
    """A pipeline, its relay and the timekeeping part. Offsets are from this machine's clock."""

    is_up, lost = True, 0

    def __init__(self, name="a", ntp=None, **feeds):
        self.name, self.entries, self.sent = name, [], []
        self.samples, self.feeds, self.checks, self.loops = [], [], [], []
        manager = SimpleNamespace(
            clock_samples=lambda: self.samples,
            forecast_sources=lambda: set(self.feeds),
            expects_link_tests=bool,
        )
        self.parts = {FeedManager: manager}
        self.clock, self.engine = Clock(), Engine(Fleet(SITES, Reference()))
        self.pipeline = Pipeline(name, self.engine, self.clock, self, lambda: asyncio.sleep(0))
        self.pipeline.replace_fleet(self.engine.fleet, FleetEntry.of(SITES))
        self.peers = Peers(name, self.clock, Supervision(self.clock), self, SimpleNamespace(send=len))
        self.pipeline.on_arrival.append(relay.Relay(self.peers, self.pipeline.deliver).pass_on)
        self.arrivals = []
        self.pipeline.on_arrival.append(lambda arrival, receipt: self.arrivals.append(arrival))
        wire_timekeeping(self)
        self.keeper = self.parts[Timekeeper]
        if ntp is not None:
            self.keeper._ntp = time.time() + ntp, 0.0
        self.hear(**feeds)

    def add(self, part):
        self.parts[type(part)] = part

    def append(self, entry):
        self.entries.append(Record.of(entry).entry())
        return asyncio.ensure_future(asyncio.sleep(0, True))

    def send(self, packet):
        """As Redis, which gives a process its own packets back."""
        self.sent.append(packet)
        self.peers._receive(packet, is_local=False)

    def hear(self, count=3, **feeds):
        for feed, offset_s in feeds.items():
            self.samples += [ClockSample(feed, time.time(), offset_s, 0.001)] * count
        self.keeper.adjust()

    def deliver(self, telegram, source="ingest:office"):
        async def deliver():
            arrival = telegram if isinstance(telegram, Arrival) else Arrival(telegram, source)
            return await self.pipeline.deliver(arrival)

        return asyncio.run(deliver()).status

    def hear_from(self, other, is_local=False):
        async def receive():
            self.peers.beat()
            for packet in other.sent:
                self.peers._receive(packet, is_local)

        asyncio.run(receive())

    def screen(self):
        """Seconds until each alert's arrival and end."""
        self.keeper.adjust()
        self.engine.expire(now := self.clock.now())
        return [pytest.approx((a.arrival - now, a.ends_at - now), abs=2) for a in self.engine.alerts_at(0)]

    def check(self):
        self.keeper.adjust()
        [check] = self.keeper.checks()
        return check


FULL_COUNTDOWN = [(21, 41)]


@pytest.mark.parametrize(
    ("clocks", "age_s"),
    [
        *(({"wolfx": offset_s}, 0) for offset_s in (30, 100, 180, 86400, -100, -180)),
        ({"wolfx": 180, "p2p": 180}, 0),
        ({"wolfx": -180}, 180),
        ({"wolfx": -180, "p2p": 0}, 180),
        ({"wolfx": 3600}, -1800),
        ({"ntp": 100}, 0),
        ({"ntp": 600}, 0),
        ({"ntp": -600, "wolfx": 0}, 600),
        ({"ntp": 0, "wolfx": -600}, 600),
    ],
    ids=str,
)
def test_a_report_that_is_fresh_by_any_clock_has_its_whole_countdown_also_after_a_restart(clocks, age_s):
    process = Process(**clocks)
    assert process.deliver(old(age_s).forecast()) == "accepted"
    assert process.screen() == FULL_COUNTDOWN
    restarted = Process()
    restarted.pipeline.recover(process.entries[-1])
    assert restarted.screen() == FULL_COUNTDOWN
    assert restarted.engine.alerts_at(0) == process.engine.alerts_at(0)


def test_ntp_keeps_the_countdown_of_a_late_report_but_cannot_make_it_too_late():
    process = Process(ntp=50)
    process.deliver(old(45).forecast(after=50))
    assert process.screen() == [(-74, 20)]


@pytest.mark.parametrize(
    ("clocks", "age_s"),
    [
        ({}, 130),
        ({"wolfx": 180}, 130),
        ({"wolfx": -3600}, 1800),
        ({"ntp": 300}, -100),
        ({"ntp": 300, "wolfx": 300}, 0),
    ],
    ids=str,
)
def test_a_report_that_is_fresh_by_no_credible_clock_never_alerts(clocks, age_s):
    process = Process(**clocks)
    assert (process.deliver(old(age_s).forecast()), process.screen()) == ("stale", [])


def test_a_feed_has_one_vote_however_often_it_speaks():
    process = Process(p2p=0.1)
    process.hear(count=50, wolfx=180)
    assert process.clock.offset_s == 0
    assert (process.check().level, "wolfx" in process.check().text.en) == (Level.DEGRADED, True)
    process = Process(dmdata=-30, p2p=-30)
    process.hear(count=50, wolfx=180)
    assert process.clock.offset_s == pytest.approx(-30, abs=1)


def test_a_correction_waits_until_the_running_alert_has_ended():
    process = Process()
    process.deliver(old(0).forecast())
    process.hear(wolfx=180)
    assert process.screen() == FULL_COUNTDOWN
    process.engine.expire(process.clock.now() + 60)
    process.hear()
    assert process.clock.offset_s == pytest.approx(180, abs=1)


def test_the_first_report_that_is_dropped_says_not_able_in_every_process_until_a_fresh_one():
    one, other = Process(), Process("b")
    assert one.deliver(old(130).forecast()) == "stale"
    other.hear_from(one)
    assert one.check().level == other.check().level == Level.UNRELIABLE
    one.deliver(old(0).forecast())
    other.hear_from(one)
    assert "too old" not in one.check().text.en + other.check().text.en


def test_a_correction_that_explains_a_dropped_report_leaves_only_a_note():
    process = Process()
    process.deliver(old(130).forecast())
    process.hear(wolfx=-130)
    assert (process.check().level, "too old" in process.check().text.en) == (Level.DEGRADED, True)


def test_the_history_has_jmas_times_whatever_a_feeds_clock_says(db):
    process, quake = Process(wolfx=180), old(0)
    fleet = Fleet([make_site().spec()], Reference())
    process.pipeline.replace_fleet(fleet, FleetEntry.of(fleet.sites))
    process.deliver(quake.forecast())
    for entry in process.entries:
        entry.archive()
    decision = Decision.objects.get()
    assert decision.evaluation.decided_at.timestamp() == pytest.approx(quake.at(5).timestamp(), abs=0.1)
    assert decision.arrival.timestamp() == pytest.approx(quake.at(26).timestamp(), abs=1)


def test_an_entry_that_knows_nothing_of_clocks_is_recovered():
    process = Process()
    process.deliver(old(0).forecast())
    fields = msgspec.msgpack.decode(Record.of(process.entries[-1]).content)
    del fields["clock_offset_s"], fields["outcomes"][0]["doubt"]
    del fields["arrival"]["first"], fields["arrival"]["caught_up"]
    restarted = Process()
    restarted.pipeline.recover(Record("telegram", 0, msgspec.msgpack.encode(fields)).entry())
    assert restarted.screen() == FULL_COUNTDOWN


def test_one_late_line_is_only_a_note_while_another_is_known_to_be_in_time():
    process, quake = Process(ntp=0), old(0)
    process.deliver(quake.forecast(2), "feed:quick")
    process.deliver(quake.forecast(1, after=-130), "feed:slow")
    assert (process.check().level, "feed:slow" in process.check().text.en) == (Level.DEGRADED, True)
    process = Process(ntp=0)
    process.feeds.append("feed:main")
    process.deliver(old(130).forecast())
    assert process.check().level is Level.DEGRADED
    process.deliver(old(130).forecast(), "feed:main")
    assert process.check().level is Level.UNRELIABLE


def test_a_clock_that_is_days_fast_is_not_taken_for_a_replay_on_a_feed():
    process = Process()
    process.deliver(old(3 * 86400).forecast(), "feed:main")
    assert process.check().level is Level.UNRELIABLE


@pytest.mark.parametrize(("caught_up", "level"), [(True, Level.OK), (False, Level.UNRELIABLE)])
def test_an_old_report_is_no_fault_where_it_was_asked_for(caught_up, level):
    process, other = Process(ntp=0), Process("b", ntp=0)
    assert process.deliver(Arrival(old(3600).forecast(), "feed:free", caught_up=caught_up)) == "stale"
    other.hear_from(process)
    assert process.check().level == other.check().level == level


def test_an_old_report_on_connecting_does_not_alert_for_being_ahead_of_a_slow_machine():
    process = Process(wolfx=3600)
    assert process.deliver(Arrival(old(-1800).forecast(), "feed:free", caught_up=True)) == "stale"


def test_a_peer_goes_by_the_clock_of_the_process_that_took_the_report():
    one, telegram = Process(wolfx=-600), old(600).forecast()
    one.deliver(telegram)
    by_redis, by_journal = Process("b"), Process("c")
    assert by_redis.deliver(telegram) == "stale"
    by_redis.hear_from(one)
    by_journal.deliver(replace(one.entries[-1].arrival, relayed=True))
    assert (by_redis.screen(), by_journal.screen()) == (FULL_COUNTDOWN, FULL_COUNTDOWN)


def test_a_peer_on_a_machine_whose_clock_is_fast_alerts(monkeypatch):
    one = Process()
    one.deliver(old(0).forecast())
    later = time.time() + 600
    monkeypatch.setattr(time, "time", lambda: later)
    fast, thawed = Process("b"), Process("c")
    fast.hear_from(one)
    assert fast.screen() == FULL_COUNTDOWN
    # For one that was out of touch, the message itself may be that old.
    thawed.is_up = False
    thawed.hear_from(one)
    assert (thawed.screen(), thawed.check().level) == ([], Level.DEGRADED)


def test_a_peer_with_a_better_clock_alerts_on_what_the_first_process_dropped():
    one, other = Process(), Process("b", ntp=-600)
    assert one.deliver(old(600).forecast()) == "stale"
    other.hear_from(one)
    assert other.screen() == FULL_COUNTDOWN


@pytest.mark.parametrize("clocks", [{}, {"wolfx": -300}, {"ntp": -3600}], ids=str)
def test_what_a_peer_has_held_for_minutes_never_alerts_and_is_no_fault(monkeypatch, clocks):
    one = Process()
    one.deliver(old(0).forecast())
    let_pass(monkeypatch, 300)
    one.sent.clear()
    one.peers.beat()
    other = Process("b", **clocks)
    other.hear_from(one)
    one.hear_from(other)
    other.hear_from(one)
    assert other.arrivals
    assert (other.screen(), "too old" in other.check().text.en) == ([], False)


@pytest.mark.parametrize(
    ("clocks", "age_s", "caught_up"),
    [
        ({"wolfx": -300}, 300, True),
        ({"wolfx": -300}, 380, True),
        ({"wolfx": -300, "p2p": 0}, 300, True),
        ({"wolfx": -300}, 200, False),
        ({"ntp": 0, "wolfx": -300, "p2p": 0}, 300, False),
    ],
    ids=str,
)
def test_a_feeds_slow_clock_brings_no_old_report_back_to_life(clocks, age_s, caught_up):
    process = Process(**clocks)
    assert process.deliver(Arrival(old(age_s).forecast(), "feed:wolfx", caught_up=caught_up)) == "stale"


def test_a_step_of_the_machines_clock_ends_no_alert_before_the_timekeepers_next_turn(monkeypatch):
    process = Process()
    process.deliver(old(0).forecast())
    later = time.time() + 600
    monkeypatch.setattr(time, "time", lambda: later)
    process.engine.expire(process.clock.now())
    assert process.screen() == FULL_COUNTDOWN


def let_pass(monkeypatch, seconds):
    later = time.time() + seconds
    moved = SimpleNamespace(time=lambda: later, monotonic=lambda: seconds)
    monkeypatch.setattr(time, "time", moved.time)
    monkeypatch.setattr("receivers.runtime.clock.time", moved)


@pytest.mark.parametrize(("source", "level"), [("ingest:a", Level.DEGRADED), ("feed:a", Level.UNRELIABLE)])
def test_a_senders_replay_is_forgotten_and_a_late_feed_is_not(monkeypatch, source, level):
    process = Process()
    process.deliver(old(600).forecast(), source)
    let_pass(monkeypatch, 70 * 60)
    assert process.check().level is level


def test_a_report_that_is_not_stale_yet_too_late_for_a_site_says_not_able_in_every_process():
    one, other = Process(), Process("b")
    assert (one.deliver(old(100).forecast()), one.screen()) == ("accepted", [])
    other.hear_from(one)
    assert one.check().level == other.check().level == Level.UNRELIABLE


def test_a_late_feed_says_not_able_once_it_is_the_only_one_with_forecasts():
    process, quake = Process(ntp=0), old(0)
    process.feeds += ["feed:quick", "feed:slow"]
    process.deliver(quake.forecast(2), "feed:quick")
    process.deliver(quake.forecast(1, after=-130), "feed:slow")
    assert process.check().level is Level.DEGRADED
    del process.feeds[0]
    assert process.check().level is Level.UNRELIABLE


def test_a_senders_replay_does_not_spoil_a_feed_as_a_stand_in():
    process = Process(ntp=0)
    process.feeds += ["feed:main", "feed:slow"]
    for source in ("ingest:office", "feed:slow"):
        process.deliver(old(600).forecast(), source)
    assert process.check().level is Level.DEGRADED


def learn(process, writer, how):
    """Has `process` recover what `writer` has journalled, or follow it through their data folder."""
    if how == "follow":
        process.hear_from(writer, is_local=True)
        return
    with TemporaryDirectory() as folder:

        async def read():
            journal = Journal(Path(folder))
            writing = spawn(journal.run())
            for entry in writer.entries:
                await journal.append(entry)
            recover(journal.folder, process.pipeline, process.clock)
            writing.cancel()

        asyncio.run(asyncio.wait_for(read(), 60))


@pytest.mark.parametrize("how", ["recover", "follow"])
def test_a_successor_and_a_sibling_learn_of_a_dropped_report_and_of_its_end(how):
    one = Process()
    one.deliver(old(130).forecast())
    learn(other := Process("b"), one, how)
    assert other.check().level is Level.UNRELIABLE
    one.deliver(link_test(old(-5).origin))
    learn(other := Process("b"), one, how)
    assert "too old" not in other.check().text.en


def test_a_sibling_that_hears_minutes_late_does_not_alert(monkeypatch):
    one = Process()
    one.deliver(old(0).forecast())
    let_pass(monkeypatch, 300)
    learn(other := Process("b", wolfx=-300), one, "follow")
    assert (other.screen(), "too old" in other.check().text.en) == ([], False)


def test_a_sibling_alerts_though_the_clock_is_set_while_the_telegram_is_on_its_way(monkeypatch):
    one, other = Process(), Process("b")
    one.deliver(old(0).forecast())
    later = time.time() + 200
    monkeypatch.setattr(time, "time", lambda: later)
    learn(other, one, "follow")
    assert other.screen() == FULL_COUNTDOWN


def test_a_peer_that_thaws_takes_no_waiting_message_for_fresh(monkeypatch):
    one, thawed = Process(), Process("b")
    thawed.peers.beat()
    one.peers.beat()
    one.deliver(old(0).forecast())
    let_pass(monkeypatch, 300)
    thawed.hear_from(one)
    assert thawed.screen() == []


@pytest.mark.parametrize(("boot_id", "screen"), [("the same", FULL_COUNTDOWN), ("another", [])])
def test_a_restart_after_a_step_of_the_machines_clock_keeps_the_alert(monkeypatch, boot_id, screen):
    monkeypatch.setattr("receivers.runtime.boot._boot_id", lambda: "the same")
    monkeypatch.setattr("receivers.runtime.boot.uptime_s", lambda: 100)
    one = Process()
    one.deliver(old(0).forecast())
    let_pass(monkeypatch, 600)
    monkeypatch.setattr("receivers.runtime.boot._boot_id", lambda: boot_id)
    learn(restarted := Process("b"), one, "recover")
    restarted.engine.expire(restarted.clock.now())
    assert restarted.screen() == screen
