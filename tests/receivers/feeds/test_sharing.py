"""Several server processes and one set of feeds."""

import time
from dataclasses import replace
from itertools import count

import pytest

from receivers.feeds import line, processes
from receivers.runtime.checks import Level
from tests.receivers.feeds.dmdata_stand_in import KEY, Dmdata
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.feeds.stand_ins import Wolfx, wolfx_report
from tests.support.processes import free_port
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.fixture
def on_other_machines(monkeypatch):
    numbers = count()
    monkeypatch.setattr(processes, "own_tag", lambda: f"other{next(numbers):09}")


def test_one_holds_the_feed_all_know_of_it_and_another_takes_over(start, serve):
    server, quake = serve(Wolfx()), Quake()
    spec = feed("wolfx", server.url)
    everyone = [start(spec) for _ in range(3)]
    wait_for(lambda: all(each.status().up for each in everyone) and len(server.clients) == 1)
    assert stays(lambda: len(server.clients) == 1)
    [holder] = {each.status().holder for each in everyone}
    assert all(each.clock_samples() for each in everyone)

    next(each for each in everyone if each.name == holder).stop()
    survivors = [each for each in everyone if each.name != holder]
    wait_for(lambda: all(each.status().up and each.status().holder != holder for each in survivors))
    server.send(wolfx_report(quake))
    for each in survivors:
        each.wait_for_alert(quake)


def test_without_redis_each_connects_and_afterwards_the_first_keeps_it(start, serve):
    server = serve(Wolfx())
    first = start(spec := feed("wolfx", server.url))
    first.wait_until_up()
    second = start(spec, host="there")
    second.peers.redis.is_up = False
    wait_for(lambda: len(server.clients) == 2)
    second.peers.redis.is_up = True
    wait_for(lambda: len(server.clients) == 1)
    assert second.status().holder == first.name


def test_without_redis_one_machines_processes_go_on_sharing_both_connections(start, serve):
    server = serve(Dmdata(limit=2))
    first = start(spec := feed("dmdata", server.api_url, KEY))
    wait_for(lambda: len(server.open()) == 2)
    second, held = start(spec), server.open()
    second.wait_until_up()
    first.peers.redis.is_up = second.peers.redis.is_up = False
    assert stays(lambda: server.open() == held and second.status().holder == first.name)
    server.publish((quake := Quake()).forecast())
    second.wait_for_alert(quake)


def test_the_holders_timestamps_are_read_against_each_machines_own_clock(start, serve):
    first = start(spec := feed("wolfx", serve(Wolfx()).url))
    first.wait_until_up()
    fast = start(spec, host="there")
    fast.peers.clock.machine = lambda: time.time() + 600
    wait_for(lambda: fast.status().holder == first.name and fast.clock_samples())
    assert fast.clock_samples()[-1].offset_s == pytest.approx(-600, abs=60)


def test_a_holder_that_cannot_connect_gives_way_to_one_that_can(start, serve, monkeypatch):
    monkeypatch.setattr(line, "STRUGGLING_AFTER_S", 0.2)
    spec = feed("wolfx", serve(Wolfx()).url)
    blocked = serve(Wolfx())
    blocked.refusing = 503
    first = start(replace(spec, url=blocked.url))
    first.wait_for_error("503")
    second = start(spec)
    wait_for(lambda: first.status().up and first.status().holder == second.name)


@pytest.mark.usefixtures("on_other_machines")
def test_without_redis_two_dmdata_connections_are_shared_and_not_fought_over(start, serve):
    server = serve(Dmdata(limit=2))
    first = start(spec := feed("dmdata", server.api_url, KEY))
    wait_for(lambda: len(server.open()) == 2)
    second = start(spec, host="there")
    second.wait_until_up()
    assert stays(lambda: second.status().holder == first.name, 0.3)
    first.peers.redis.is_up = second.peers.redis.is_up = False
    wait_for(lambda: len({each["appName"] for each in server.open()}) == 2)
    held = server.open()
    assert stays(lambda: server.open() == held, 0.6)
    assert first.check("feeds").level is second.check("feeds").level is Level.OK

    first.peers.redis.is_up = second.peers.redis.is_up = True
    wait_for(lambda: [each["appName"] for each in server.open()] == [held[0]["appName"]] * 2)
    assert held[0]["status"] == "open"


@pytest.mark.usefixtures("on_other_machines")
def test_of_a_machine_that_has_fallen_silent_only_one_socket_is_taken(start, serve):
    server = serve(Dmdata(limit=2))
    first = start(spec := feed("dmdata", server.api_url, KEY))
    wait_for(lambda: len(server.open()) == 2)
    name = server.open()[0]["appName"]
    first.stop()
    left_open = [server.add_socket(appName=name)["id"] for _ in range(2)]
    start(spec).wait_until_up()
    assert stays(lambda: [each for each in server.deleted if each in left_open] == left_open[:1])


def test_a_listening_socket_is_held_once_on_each_machine(start):
    spec = feed("jma_socket", f"listen://127.0.0.1:{free_port()}")
    first = start(spec)
    wait_for(lambda: "no sender" in first.check().text.en)
    neighbour = start(spec)
    distant = start(replace(spec, url=f"listen://127.0.0.1:{free_port()}"), host="there")
    wait_for(lambda: neighbour.status().holder == first.name)
    first.stop()
    assert stays(lambda: distant.status().last_error is None)
    distant.stop()
    wait_for(lambda: neighbour.status().holder == neighbour.name and "no sender" in neighbour.check().text.en)


def test_a_process_is_known_to_have_ended_only_on_its_own_machine():
    tag = processes.own_tag()
    assert not processes.has_ended(tag)
    assert processes.has_ended(tag[:-3] + "new")
    assert not processes.has_ended("other" + tag[5:-3] + "new")
