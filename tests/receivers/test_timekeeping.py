import asyncio
import time
from datetime import datetime, timedelta

import pytest

from receivers.delivery import Arrival, Receipt, Status
from receivers.feeds.status import ClockSample
from receivers.formats import decode
from receivers.reports import JST
from receivers.runtime.checks import Level
from receivers.runtime.clock import Clock
from receivers.timekeeping.keeper import Timekeeper
from receivers.timekeeping.link_test import LinkTestWatch
from tests.support.ntp import ntp_server
from tests.support.telegrams import Quake, link_test


def keeper_after_asking(servers=(), feed_offsets=()):
    clock = Clock()
    samples = [ClockSample("feed", time.time(), offset, 0.001) for offset in feed_offsets]
    keeper = Timekeeper(clock, servers, lambda: samples)

    async def ask():
        asking = asyncio.create_task(keeper.ask_servers())
        while True:
            await asyncio.sleep(0.01)
            keeper.adjust()
            if keeper._asked:
                return asking.cancel()

    asyncio.run(ask())
    return keeper, clock


def verdict(keeper, clock):
    keeper.adjust()
    [check] = keeper.checks()
    return check.level, pytest.approx(clock.offset_s, abs=0.6)


def arrive(watcher, telegram, **options):
    watcher.note_arrival(Arrival(telegram, "test", **options), Receipt(Status.ACCEPTED, "", decode(telegram)))


@pytest.mark.parametrize(
    ("ntp", "feeds", "level", "applied"),
    [
        (0, [], Level.OK, 0),
        (-30, [], Level.DEGRADED, -30),
        (30, [30, 30, 30], Level.DEGRADED, 30),
        (3600, [0, 0, 0], Level.UNRELIABLE, 0),
        (None, [-0.1, -0.2, -50], Level.OK, 0),
        (None, [200, 200, 200], Level.DEGRADED, 200),
        (None, [200, 200], Level.DEGRADED, 0),
        (None, [], Level.DEGRADED, 0),
    ],
)
def test_what_is_believed_and_applied(ntp, feeds, level, applied):
    with ntp_server(ntp or 0) as server:
        assert verdict(*keeper_after_asking([] if ntp is None else [server], feeds)) == (level, applied)


def test_nobody_is_told_to_set_the_clock_by_a_feed():
    keeper, _ = keeper_after_asking(feed_offsets=[600] * 3)
    keeper.adjust()
    [check] = keeper.checks()
    assert "600 s behind" in check.text.en and "Set the clock" not in check.text.en


def test_an_unsynchronised_or_misspelt_server_is_no_answer():
    with ntp_server(500, leap=3) as server:
        keeper, clock = keeper_after_asking([server, "127.0.0.1:port"])
    assert verdict(keeper, clock) == (Level.DEGRADED, 0)
    assert "No NTP server answers" in next(keeper.checks()).text.en


def test_a_step_of_the_machines_clock_is_made_up_for_at_once(monkeypatch):
    with ntp_server() as server:
        keeper, clock = keeper_after_asking([server])
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + 600)
    assert verdict(keeper, clock) == (Level.DEGRADED, -600)


def test_a_report_from_the_future_raises_a_fault_and_moves_no_clock():
    keeper, clock = keeper_after_asking()
    arrive(keeper, Quake().forecast(after=300))
    assert verdict(keeper, clock) == (Level.UNRELIABLE, 0)


def test_live_telegrams_that_keep_coming_stale_raise_a_fault_until_a_fresh_one():
    keeper, clock = keeper_after_asking()
    for _ in range(3):
        arrive(keeper, Quake().forecast(after=-10 * 86400))
        arrive(keeper, Quake().forecast(after=-300), keep_only=True)
    assert verdict(keeper, clock) == (Level.DEGRADED, 0)
    arrive(keeper, link_test(datetime.now(JST) - timedelta(minutes=5)))
    assert verdict(keeper, clock) == (Level.UNRELIABLE, 0)
    arrive(keeper, Quake().forecast())
    assert verdict(keeper, clock) == (Level.DEGRADED, 0)


def test_the_link_test_is_missed_after_65_minutes_where_one_is_expected():
    clock, expected = Clock(), []
    watch = LinkTestWatch(clock, lambda: bool(expected))

    def levels(after_minutes):
        clock.offset_s = after_minutes * 60
        return [check.level for check in watch.checks()]

    assert levels(0) == []
    expected.append(True)
    assert [levels(0), levels(64), levels(66)] == [[Level.OK], [Level.OK], [Level.DEGRADED]]
    arrive(watch, link_test(datetime.now(JST) - timedelta(days=1)))
    assert levels(66) == [Level.DEGRADED]
    arrive(watch, link_test(datetime.now(JST) + timedelta(minutes=66)))
    assert [levels(67), levels(132)] == [[Level.OK], [Level.DEGRADED]]
