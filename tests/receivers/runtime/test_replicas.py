"""Replicas and ownership, over a network that a test carries by hand."""

import random
from types import SimpleNamespace

import pytest

from receivers.runtime.checks import Level
from receivers.runtime.clock import Clock
from receivers.runtime.ownership import Ownership
from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Replica, Statuses
from receivers.runtime.supervision import Supervision


class World(Clock):
    def __init__(self, *names):
        super().__init__()
        self.seconds, self.in_flight = 0, []
        redis, local = SimpleNamespace(is_up=True, send=self.in_flight.append), SimpleNamespace(send=len)
        self.peers = [Peers(name, self, Supervision(self), redis, local) for name in names]

    def monotonic(self):
        return self.seconds

    def carry(self, copies=lambda peers: 1, order=list):
        while self.in_flight:
            packets, self.in_flight[:] = order(self.in_flight), []
            for packet in packets:
                for peers in self.peers:
                    for _ in range(copies(peers)):
                        peers._receive(packet, is_local=False)

    def wait(self, seconds, *arguments, announcing=()):
        for _ in range(seconds):
            self.seconds += 1
            for peers in self.peers:
                peers.beat()
            for statuses in announcing:
                statuses.announce()
            self.carry(*arguments)


def growing_set(peers):
    held = set()
    return held, Replica(peers, "set", set[int], lambda news, origin: held.update(news), lambda: held)


@pytest.mark.parametrize("seed", range(30))
def test_copies_agree_whatever_was_lost_repeated_or_overtaken(seed):
    chance, world = random.Random(seed), World("a", "b", "c")
    copies = [growing_set(peers) for peers in world.peers]
    for number in range(20):
        held, replica = chance.choice(copies)
        held.add(number), replica.publish({number})
        world.wait(1, lambda peers: chance.choice([0, 1, 2]), lambda some: chance.sample(some, len(some)))
    world.wait(2)
    assert [held for held, _ in copies] == [set(range(20))] * 3
    assert all(peers.gap_at < 0 for peers in world.peers)


def test_what_a_process_published_just_before_its_end_comes_from_the_others():
    world = World("a", "b", "c")
    (_, dying), _, (held, _) = map(growing_set, world.peers)
    world.wait(2)
    dying.publish({1})
    world.carry(lambda peers: peers.name == "b")
    del world.peers[0]
    # Redis was away for less than a heartbeat, so none of b's packets was missed.
    world.peers[1]._echo_at = -9
    world.wait(2)
    assert held == {1}


def test_a_topic_that_fails_is_a_check_and_costs_no_other():
    world = World("a", "b")
    for peers in world.peers:
        Replica(peers, "bad", int, lambda *_: 1 / 0, lambda: 1, Level.UNABLE)
    (held, _), (copy, _) = map(growing_set, world.peers)
    held.add(1)
    world.wait(1)
    assert copy == {1}
    assert [check.level for check in world.peers[1].supervision.checks()] == [Level.UNABLE]


def test_a_status_lapses_unless_it_is_repeated_and_a_promise_needs_a_working_relay():
    world = World("a", "b")
    a, b = (Statuses(peers, "sender", bool, lambda: True, is_promise=True) for peers in world.peers)
    world.wait(1)
    assert list(b.heard()) == ["a"]
    world.peers[0].relays_telegrams = lambda: False
    world.wait(5, announcing=(a, b))
    assert (list(a.heard()), b.heard()) == (["b"], {})


def test_each_thing_has_one_owner_and_a_process_that_is_cut_off_owns_them_all():
    world, keys = World("a", "b", "c"), [f"lamp {number}" for number in range(30)]
    owners = [Ownership(peers, "lamps", int, dict) for peers in world.peers]
    world.wait(1)
    assert all(sorted(each.turn(key) for each in owners) == [0, 1, 2] for key in keys)
    assert all(any(each.turn(key) == 0 for key in keys) for each in owners)
    world.wait(5, lambda peers: peers.name != "c")
    assert [owners[2].turn(key) for key in keys] == [0] * 30


def test_the_lowest_claim_owns_a_thing_while_its_process_lives():
    world = World("a", "b")
    a, b = (Ownership(p, "feeds", int, lambda p=p: {"feed": 1 if p.name == "b" else 2}) for p in world.peers)
    world.wait(1)
    ranks = a.claims("feed") | {"a": 2}
    assert (a.turn("feed", ranks), a.turn("feed", a.claims("feed")), b.claims("other")) == (1, 1, {})
    del world.peers[1]
    world.wait(5)
    assert (a.claims("feed"), a.turn("feed", ranks)) == ({}, 0)


def test_one_refill_serves_all_who_have_missed_the_same():
    world, asked = World(*"abcdef"), []
    replica = Replica(world.peers[0], "n", int, print, lambda: asked.append("a") or 1)
    world.wait(1)
    asked.clear()
    replica.publish(1)
    world.carry(lambda peers: 0)
    world.wait(2)
    assert asked == ["a"]
