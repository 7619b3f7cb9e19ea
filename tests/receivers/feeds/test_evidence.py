"""A feed is up only on recent evidence that an early warning could come through it to this process."""

import asyncio
from contextlib import suppress
from dataclasses import replace

import pytest

from receivers.delivery import Arrival
from receivers.feeds import line, registry, web
from receivers.feeds.providers import wolfx
from receivers.runtime import background
from receivers.runtime.checks import Level
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.feeds.stand_ins import Wolfx, wolfx_report
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.fixture
def server(serve):
    return serve(Wolfx())


@pytest.fixture
def stubborn(monkeypatch, start):
    """Work that swallows every cancellation until the test is over."""
    monkeypatch.setattr(background, "GIVE_UP_AFTER_S", 0.1)
    over = []

    async def work(*arguments):
        while not over:
            with suppress(asyncio.CancelledError):
                await asyncio.sleep(0.02)
        raise asyncio.CancelledError

    yield work
    over.append(True)


def begin_with(monkeypatch, first_run):
    runs = iter([first_run])
    provider = replace(wolfx.PROVIDER, run=lambda line: next(runs, wolfx.run)(line))
    monkeypatch.setitem(registry.PROVIDERS, "wolfx", provider)


def test_a_feed_whose_task_has_ended_starts_again(start, server, monkeypatch):
    async def crash(line):
        raise asyncio.CancelledError

    begin_with(monkeypatch, crash)
    process = start(feed("wolfx", server.url))
    process.wait_until_up()
    assert "has stopped" in process.status().last_error.en


def test_a_feed_whose_task_hangs_is_down_and_is_replaced(start, server, monkeypatch, stubborn):
    async def hang(line):
        line.mark_up()
        line.expect_word(0.1)
        await stubborn()

    begin_with(monkeypatch, hang)
    monkeypatch.setattr(line, "LATE_S", 3600)
    process = start(feed("wolfx", server.url))
    wait_for(lambda: process.status().holder)
    process.wait_for_ability(Level.UNABLE)
    monkeypatch.setattr(line, "LATE_S", 0.1)
    process.wait_until_up()
    server.send(wolfx_report(quake := Quake()))
    process.wait_for_alert(quake)


def test_a_feed_that_hangs_while_connecting_is_replaced(start, server, monkeypatch, stubborn):
    begin_with(monkeypatch, stubborn)
    monkeypatch.setattr(line, "STEP_LIMIT_S", 0.3)
    process = start(feed("wolfx", server.url))
    wait_for(lambda: process.status().holder)
    monkeypatch.setattr(line, "STEP_LIMIT_S", 60)
    process.wait_until_up()


def test_stopping_does_not_wait_for_a_task_that_will_not_end(start, server, monkeypatch, stubborn):
    begin_with(monkeypatch, stubborn)
    process = start(feed("wolfx", server.url))
    wait_for(lambda: process.status().holder)
    process.stop()


def test_a_request_that_swallows_its_cancellation_still_times_out(start, monkeypatch, stubborn):
    monkeypatch.setattr(web, "_fetch", stubborn)
    monkeypatch.setattr(web, "REQUEST_LIMIT_S", 0.05)
    request = start().call(lambda: background.spawn(web.fetch(None, "")))
    wait_for(request.done)
    assert isinstance(request.exception(), TimeoutError)


def test_a_holder_that_has_only_heartbeats_left_holds_nothing(start, server):
    first = start(spec := feed("wolfx", server.url))
    first.wait_until_up()
    second = start(spec)
    wait_for(lambda: second.status().holder == first.name)
    first.manager.ownership.announce, second.manager.ownership._valid_s = lambda: None, 0.5
    wait_for(lambda: second.status().holder == second.name)


def test_a_holder_that_loses_its_telegrams_holds_nothing(start, server):
    first = start(spec := feed("wolfx", server.url))
    first.wait_until_up()
    second = start(spec)
    wait_for(lambda: second.status().holder == first.name)
    first.peers.relays_telegrams, second.manager.ownership._valid_s = lambda: False, 0.5
    wait_for(lambda: second.status().holder == second.name)


def test_a_hold_stops_counting_when_its_holder_cannot_be_heard_even_if_nothing_takes_stock(start, server):
    first = start(spec := feed("wolfx", server.url))
    first.wait_until_up()
    second = start(spec)
    wait_for(lambda: second.status().holder == first.name)
    second.manager.ownership.take_stock = lambda: None
    server.refusing = 503
    second.peers.set_reachable(False)
    second.wait_for_ability(Level.UNABLE)


def test_a_holder_that_still_takes_the_feed_for_a_drill_does_not_count(start, server):
    start(spec := feed("wolfx", server.url, drill=True)).wait_until_up()
    second = start(replace(spec, drill=False))
    wait_for(lambda: second.status().holder == second.name and second.status().up)


def test_another_process_s_ingest_sender_counts_only_while_that_process_is_heard(start, server):
    server.refusing = 503
    first, second = start(spec := feed("wolfx", server.url)), start(spec)
    first.deliver(Arrival(Quake().forecast(), "ingest:office"))
    second.wait_for_ability(Level.DEGRADED)
    second.peers.set_reachable(False)
    assert (first.check("feeds").level, second.check("feeds").level) == (Level.DEGRADED, Level.UNABLE)


def test_a_wolfx_channel_of_another_agency_is_not_up(start, server):
    process = start(feed("wolfx", server.url.replace("jma_eew", "sc_eew")))
    process.wait_for_error("use /jma_eew")
    assert process.check("feeds").level is Level.UNABLE


def test_a_server_that_sends_only_errors_is_not_up(start, server):
    server.mute, server.greet = True, lambda client: server.send({"type": "error"}, client)
    process = start(feed("wolfx", server.url))
    wait_for(lambda: process.status().last_message_at)
    assert stays(lambda: not process.status().up, 0.1)


def test_an_ingest_sender_stands_in_for_the_feeds_only_while_it_is_there(start, server):
    server.refusing = 503
    process = start(feed("wolfx", server.url))
    process.deliver(Arrival(Quake().forecast(), "ingest:office"))
    process.wait_for_ability(Level.DEGRADED)
    process.manager.has_sender = lambda: False
    assert process.check("feeds").level is Level.UNABLE
