from datetime import timedelta

import pytest

from receivers.feeds import web
from receivers.feeds.providers import p2pquake
from receivers.reports import Mode
from receivers.runtime.checks import Level
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.feeds.stand_ins import Cable, P2PQuake, p2p_warning
from tests.receivers.formats import samples
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.fixture
def server(serve):
    return serve(P2PQuake())


def connect(start, server, url=None, **settings):
    process = start(feed("p2pquake", url or server.url, **settings))
    wait_for(lambda: process.status().up and server.clients)
    return process


def test_only_warnings_and_observations_are_delivered(start, server):
    process, quake = connect(start, server), Quake()
    for code in (552, 554, 555, 561, 9611):
        server.send({"code": code, "time": p2p_warning(quake)["time"]})
    server.send(samples.p2p_observation())
    server.send(p2p_warning(quake))
    assert process.wait_for_alert(quake).mode is Mode.REAL
    assert [receipt.reports[0].type for receipt in process.receipts(2)] == ["observed", "warning"]
    assert len(process.clock_samples()) == 1


def test_what_came_during_a_gap_is_fetched_once_and_an_old_warning_is_not(start, server):
    fresh = Quake()
    observation = samples.p2p_observation() | {"id": "a", "time": p2p_warning(fresh)["time"]}
    server.history = [observation, p2p_warning(fresh), p2p_warning(Quake(fresh.origin - timedelta(hours=1)))]
    process = connect(start, server)
    process.receipts(2)
    assert [alert.event_id for alert in process.alerts()] == [fresh.event_id]
    assert all(arrival.caught_up for arrival, _ in process.arrivals)
    server.drop()
    wait_for(lambda: server.attempts == 2)
    assert stays(lambda: [arrival.keep_only for arrival, _ in process.arrivals] == [False, True])


def test_a_sandbox_brings_drills_and_does_not_count_as_able_to_warn(start, server):
    process = connect(start, server, drill=True)
    server.send(p2p_warning(Quake()))
    assert process.receipts(1)[0].reports[0].mode is Mode.TRAINING
    assert process.alerts() == []
    assert "Only /ws/ingest/" in process.check("feeds").text.en


def test_a_cut_cable_is_noticed_by_pings(start, server, serve, monkeypatch, caplog):
    monkeypatch.setattr(web, "PING_EVERY_S", 0.1)
    monkeypatch.setattr(web, "PONG_WITHIN_S", 1.5)
    cable = serve(Cable(server.port))
    process, quake = connect(start, server, f"ws://127.0.0.1:{cable.port}/v2/ws"), Quake()
    cable.cut()
    wait_for(lambda: "ping timeout" in caplog.text and len(server.clients) > 1)
    server.send(p2p_warning(quake))
    process.wait_for_alert(quake)


def test_unknown_area_names_are_a_fault(start, server):
    process = connect(start, server)
    assert process.check("area_names") is None
    process.manager.sites_without_area_name = lambda: 3
    assert process.check("area_names").level is Level.DEGRADED


def test_a_socket_that_does_not_bring_what_the_history_has_is_down(start, server, monkeypatch):
    monkeypatch.setattr(p2pquake, "QUIET_S", 0.05)
    server.history = [{"code": 555, "id": "a"}]
    process = connect(start, server)
    wait_for(lambda: server.readings > 5)
    assert (server.attempts, process.status().up) == (1, True)
    server.history = [{"code": 555, "id": "b"}]
    wait_for(lambda: server.attempts == 2)
    process.wait_for_ability(Level.UNABLE)
    wait_for(lambda: server.send({"code": 555, "_id": "c"}) or process.status().up)
