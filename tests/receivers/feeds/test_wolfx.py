from datetime import timedelta

import pytest

from receivers.delivery import Status
from receivers.feeds import line, web
from receivers.runtime.checks import Level
from tests.receivers.feeds.rig import fall_mute, feed, stays
from tests.receivers.feeds.stand_ins import Wolfx, wolfx_report
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.fixture
def server(serve):
    return serve(Wolfx())


def test_the_latest_report_on_connecting_alerts_only_while_it_is_fresh(start, server):
    fresh = Quake()
    server.latest = wolfx_report(Quake(fresh.origin - timedelta(hours=3)))
    process = start(feed("wolfx", server.url))
    assert process.receipts(1)[0].status is Status.STALE
    assert (process.alerts(), process.status().first) == ([], 0)

    server.latest = wolfx_report(fresh)
    server.drop()
    process.wait_for_alert(fresh)


def test_the_answer_to_the_query_is_not_live_and_a_late_report_after_it_is(start, server):
    now = Quake().origin
    server.latest = wolfx_report(Quake(now - timedelta(minutes=4)))
    process = start(feed("wolfx", server.url))
    wait_for(lambda: len(process.clock_samples()) > 1, "a heartbeat and a pong")
    server.send(wolfx_report(Quake(now - timedelta(minutes=3))))
    process.receipts(2)
    assert [arrival.caught_up for arrival, _ in process.arrivals] == [True, False]
    assert process.alerts() == []


def test_a_correction_that_runs_fast_does_not_hide_the_latest_report(start, server):
    process, quake = start(), Quake()
    clock = process.pipeline._clock
    clock.offset_s, clock.rivals_s = 180, (180, 0)
    server.latest = wolfx_report(quake)
    process.configure(feed("wolfx", server.url))
    process.wait_for_alert(quake)
    assert process.arrivals[0][0].caught_up


def test_heartbeats_and_other_agencies_are_no_telegrams_but_tell_the_time(start, server):
    server.clock_ahead_s = 100
    process, quake = start(feed("wolfx", server.url)), Quake()
    process.wait_until_up()
    server.send({"type": "sc_eew", "EventID": "1"})
    server.send(wolfx_report(quake))
    process.wait_for_alert(quake)
    assert [arrival.source for arrival, _ in process.arrivals] == ["feed:wolfx"]
    assert process.clock_samples()[0].offset_s == pytest.approx(100, abs=20)


def test_a_server_that_stops_answering_is_left_even_if_it_sends_garbage(start, server, monkeypatch, caplog):
    monkeypatch.setattr(web, "PING_EVERY_S", 0.05)
    start(feed("wolfx", server.url))
    wait_for(lambda: server.heard.count("ping") > 2)
    fall_mute(server, monkeypatch)
    wait_for(lambda: server.send("<html>") or ("silent" in caplog.text and server.attempts > 1))


def test_it_outlasts_a_server_that_is_away_or_refuses(start, server):
    server.stop()
    process = start(feed("wolfx", server.url))
    process.wait_for_error("ConnectionRefusedError")
    server.refusing = 502
    server.start()
    process.wait_for_error("HTTP 502")
    assert (process.check().level, process.check("feeds").level) == (Level.DEGRADED, Level.UNABLE)
    server.refusing = None
    process.wait_until_up()
    assert (process.check().level, process.check("feeds").level) == (Level.OK, Level.OK)


def test_a_refusal_is_retried_ever_more_slowly(start, server, monkeypatch):
    monkeypatch.setattr(line, "FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(line, "LONGEST_RETRY_S", 0.04)
    server.refusing = 429
    start(feed("wolfx", server.url))
    wait_for(lambda: server.attempts >= 7, interval=0.01)
    assert stays(lambda: server.attempts <= 8, 0.4)


def test_a_frame_past_the_size_limit_costs_only_that_connection(start, server, caplog):
    process = start(feed("wolfx", server.url))
    process.wait_until_up()
    server.latest = wolfx_report(quake := Quake())
    server.send("x" * 3_000_000)
    process.wait_for_alert(quake)
    wait_for(lambda: "too big" in caplog.text)
