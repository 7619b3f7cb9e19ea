"""A contract that lapses stops its telegrams with no word, while the socket goes on answering pings."""

from dataclasses import replace

import pytest

from receivers.feeds import processes
from receivers.feeds.providers import dmdata_contract
from receivers.runtime.checks import Level
from tests.receivers.feeds.dmdata_stand_in import EVERYTHING, KEY, Dmdata
from tests.receivers.feeds.rig import feed, stays
from tests.support.telegrams import Quake, link_test
from tests.support.waiting import wait_for


@pytest.fixture
def server(serve, monkeypatch):
    monkeypatch.setattr(dmdata_contract, "LOOK_EVERY_S", 0.1)
    return serve(Dmdata())


def connect(start, server, spec=None):
    process = start(spec := spec or feed("dmdata", server.api_url, KEY))
    wait_for(lambda: len(server.open()) == spec.connections and looks(server) > 1)
    return process


def looks(server):
    return server.requests.count(("GET", "/v2/contract"))


@pytest.mark.parametrize(
    ("listed", "message", "connections"),
    [(True, "No contract. [{}]", 2), (False, "No contract. [{}]", 2), (False, "No contract.", 1)],
)
def test_a_lapse_shows_on_the_screens_and_a_renewal_gets_new_sockets(
    start, server, listed, message, connections
):
    server.lists_contracts, server.no_contract = listed, message
    process = connect(start, server, feed("dmdata", server.api_url, KEY, connections=connections))
    held = server.open()
    server.lapse("eew.forecast")
    process.wait_for_ability(Level.UNRELIABLE)
    assert not process.status().up
    assert "is down: the contract or the API key lacks eew.forecast" in process.check().text.en
    # They still bring warnings.
    assert server.open() == held

    server.contract = EVERYTHING
    wait_for(lambda: len(server.bringing_forecasts()) == connections and process.check().level is Level.OK)
    server.publish((quake := Quake()).forecast())
    process.wait_for_alert(quake)


def test_a_lapse_between_two_looks_gets_new_sockets(start, server):
    connect(start, server)
    server.lapses["eew.forecast"] += 1
    wait_for(lambda: len(server.bringing_forecasts()) == 2)


def test_a_lapse_is_remembered_across_a_restart_until_the_feed_is_saved(start, server, tmp_path):
    first = connect(start, server, spec := feed("dmdata", server.api_url, KEY))
    wait_for(lambda: list(tmp_path.glob("feeds/carried-forecasts-*.json")))
    first.stop()
    server.lapse("eew.forecast")
    process = start(spec)
    process.wait_for_ability(Level.UNRELIABLE)
    process.configure(replace(spec, saved_at=1))
    wait_for(lambda: "Add a feed that carries forecasts" in process.check("feeds").text.en)


def test_a_lapse_is_known_from_the_first_releases_files(start, server, tmp_path):
    spec = feed("dmdata", server.api_url, KEY)
    (folder := tmp_path / "feeds/carried-forecasts").mkdir(parents=True)
    (folder / f"{spec.id}-0.000").touch()
    server.lapse("eew.forecast")
    start(spec).wait_for_ability(Level.UNRELIABLE)


def test_a_socket_that_misses_the_link_test_is_replaced_or_not_believed(start, server, monkeypatch):
    process = connect(start, server)
    held, server.api_refusal = server.open(), (500, b"")
    monkeypatch.setattr("receivers.timekeeping.link_test.OVERDUE_S", 0)
    process.wait_for_ability(Level.UNRELIABLE)
    assert server.open() == held
    monkeypatch.setattr("receivers.timekeeping.link_test.OVERDUE_S", 3600)
    server.publish(link_test(), "VXSE42")
    process.wait_for_ability(Level.OK)

    server.api_refusal = None
    monkeypatch.setattr("receivers.timekeeping.link_test.OVERDUE_S", 0)
    wait_for(lambda: all(each["status"] == "closed" for each in held))


@pytest.mark.parametrize("listed", [True, False])
def test_sound_sockets_are_left_alone(start, server, listed):
    server.lists_contracts, server.contract = listed, ("eew.forecast", "eew.warning")
    process = connect(start, server)
    held, before = server.open(), looks(server)
    wait_for(lambda: looks(server) > before + 2)
    assert stays(lambda: server.open() == held and process.check().level is Level.OK, 0.1)


def test_a_socket_is_named_in_under_24_bytes_and_an_earlier_version_s_is_still_ours(start, server):
    first = connect(start, server, spec := feed("dmdata", server.api_url, KEY))
    name, tag = server.open()[0]["appName"], processes.own_tag()
    assert len(name.encode()) < 24
    first.stop()
    wait_for(lambda: not server.open())
    left = [server.add_socket(appName=name.replace(tag, f"0{tag}"))["id"] for _ in range(2)]
    start(spec).wait_until_up()
    assert set(left) <= set(server.deleted)
