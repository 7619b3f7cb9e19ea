"""A line whose early warnings cannot be read is no way to be warned."""

import gzip

import orjson
import pytest

from receivers import unreadable
from receivers.delivery import SKIPPED_WARNING, Arrival, Receipt, Status
from receivers.formats import MAX_TELEGRAM_BYTES, decode
from receivers.runtime.checks import Level
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.feeds.stand_ins import Wolfx, wolfx_report
from tests.support.telegrams import Quake, link_test
from tests.support.waiting import wait_for


@pytest.fixture
def server(serve):
    return serve(Wolfx())


def worst(process):
    return process.call(lambda: max(each.level for each in process.manager.checks()))


@pytest.mark.parametrize(
    "damage",
    [
        lambda report: report | {"AnnouncedTime": "soon"},
        lambda report: report | {"type": "jma_eew_v2"},
        lambda report: orjson.dumps(report)[:-9],
    ],
    ids=["a field", "its type", "cut short"],
)
def test_the_only_feed_counts_for_nothing_in_any_process_until_one_can_be_read(start, server, damage):
    holder = start(spec := feed("wolfx", server.url))
    holder.wait_until_up()
    other = start(spec)
    other.wait_for_ability(Level.OK)
    server.send(damage(wolfx_report(Quake())))
    for process in (holder, other):
        process.wait_for_ability(Level.UNABLE)
        assert "unreadable" in process.check().text.en
    server.send(wolfx_report(Quake()))
    for process in (holder, other):
        process.wait_for_ability(Level.OK)


def test_a_process_that_starts_afterwards_does_not_count_the_feed_either(start, server):
    holder = start(spec := feed("wolfx", server.url))
    holder.wait_until_up()
    server.send(wolfx_report(Quake()) | {"AnnouncedTime": "soon"})
    holder.wait_for_ability(Level.UNABLE)
    later = start(spec, host="there")
    wait_for(lambda: later.status().holder == holder.name)
    assert (later.status().up, later.check("feeds").level) == (False, Level.UNABLE)
    server.send(wolfx_report(Quake()))
    later.wait_for_ability(Level.OK)


def test_another_good_feed_keeps_the_screens_able(start, server, serve):
    process = start(feed("wolfx", server.url), feed("wolfx", serve(Wolfx()).url, name="good"))
    process.wait_until_up("wolfx")
    process.wait_until_up("good")
    server.send({"type": "jma_eew"})
    process.deliver(Arrival(Quake().forecast()[:-50], "ingest:office"))
    process.receipts(2)
    assert stays(lambda: worst(process) is Level.DEGRADED)


def test_what_was_no_early_warning_leaves_the_only_feed_counting(start, server):
    process = start(feed("wolfx", server.url))
    process.wait_until_up()
    server.send("<html>")
    process.deliver(Arrival(Quake().observed()[:-50], "feed:wolfx"))
    assert stays(lambda: process.check("feeds").level is Level.OK)


def test_one_is_forgotten_soon_and_a_run_of_them_is_not(start, server, monkeypatch):
    process = start(feed("wolfx", server.url))
    process.wait_until_up()
    damaged = Arrival(gzip.compress(Quake().forecast())[:-20], "feed:wolfx")
    process.deliver(damaged)
    process.wait_for_ability(Level.UNABLE)
    monkeypatch.setattr(unreadable, "ONE_COUNTS_S", 0)
    process.wait_for_ability(Level.OK)
    process.deliver(damaged)
    process.deliver(damaged)
    process.wait_for_ability(Level.UNABLE)


@pytest.mark.parametrize(
    "damage",
    [lambda xml: xml[:-50], lambda xml: xml.replace("地震動予報".encode(), b"2")],
    ids=["cut short", "an unknown title"],
)
def test_the_only_sender_says_not_able_until_it_or_another_sends_one_that_can_be_read(start, damage):
    process, other = start(), start()
    process.deliver(Arrival(b"garbage", "ingest:office"))
    assert worst(process) is Level.DEGRADED
    process.deliver(Arrival(damage(Quake().forecast()), "ingest:office"))
    wait_for(lambda: worst(process) == worst(other) == Level.UNRELIABLE)
    process.deliver(Arrival(link_test(), "ingest:branch"))
    wait_for(lambda: worst(process) == worst(other) == Level.DEGRADED)


def test_a_process_that_starts_afterwards_learns_of_the_sender_and_of_its_mending(start):
    first = start()
    first.deliver(Arrival(Quake().forecast()[:-50], "ingest:office"))
    later = start(host="there")
    wait_for(lambda: worst(later) is Level.UNRELIABLE)
    first.deliver(Arrival(link_test(), "ingest:office"))
    last = start(host="elsewhere")
    last.receipts(1)
    wait_for(lambda: worst(first) == worst(later) == worst(last) == Level.DEGRADED)


def test_huge_unreadable_telegrams_push_no_warning_out_of_a_refill(start):
    first, quake = start(), Quake()
    first.deliver(Arrival(quake.forecast(), "ingest:office"))
    for filler in b"abc":
        first.deliver(Arrival(b"VXSE45" + bytes([filler]) * MAX_TELEGRAM_BYTES, "ingest:office"))
    later = start(host="there")
    later.wait_for_alert(quake)
    wait_for(lambda: worst(later) is Level.UNRELIABLE)


def test_a_warning_that_was_skipped_among_readable_telegrams_counts_against_its_line(start):
    process, arrival = start(), Arrival(link_test(), "ingest:office")
    receipt = Receipt(Status.ACCEPTED, f"kept{SKIPPED_WARNING}entry 2", tuple(decode(arrival.telegram)))
    process.call(lambda: process.manager.note_arrival(arrival, receipt))
    assert worst(process) is Level.UNRELIABLE
