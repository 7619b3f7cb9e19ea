"""When each of two processes would drive a device."""

import asyncio
from types import SimpleNamespace

from alerts.outputs.ownership import STANDBY_S, DeviceOwnership
from receivers.runtime.background import spawn
from receivers.runtime.clock import Clock
from tests.support.network import Cluster
from tests.support.waiting import until


class StoppedClock(Clock):
    at = 100.0

    def monotonic(self):
        return self.at


def with_a_pair(test):
    """It gets the owner of "coil", its standby, and their clock."""

    async def run():
        cluster, clock = Cluster(), StoppedClock()
        both = [DeviceOwnership(cluster.peers(name, clock)) for name in ("one", "other")]
        for each in both:
            spawn(each.peers.run())
        await until(lambda: all(each.heard() and each.peers.gap_at < 0 for each in both))
        await test(*sorted(both, key=lambda each: each.turn("coil")), clock)

    return lambda: asyncio.run(run())


@with_a_pair
async def test_the_owner_acts_at_once_and_the_standby_a_moment_later(owner, standby, clock):
    assert (owner.start_at("coil", 100), standby.start_at("coil", 100)) == (100, 100 + STANDBY_S)


@with_a_pair
async def test_a_slow_send_keeps_the_standby_waiting_until_after_it_has_ended(owner, standby, clock):
    with owner.busy_with("coil"):
        clock.at = 101
        await until(lambda: standby.start_at("coil", 100) == 101 + STANDBY_S)
    with owner.busy_with("lamp"):
        await until(lambda: standby.claims("lamp"))
    assert standby.start_at("coil", 100) == 101 + STANDBY_S


@with_a_pair
async def test_a_failure_hands_over_at_once(owner, standby, clock):
    owner.hand_over("coil")
    await until(lambda: standby.start_at("coil", 100) == 100)


@with_a_pair
async def test_a_process_that_has_missed_messages_waits_but_not_for_ever(owner, standby, clock):
    owner.peers.known[standby.peers.name].gap = SimpleNamespace(number=1, found_at=100)
    assert owner.start_at("coil", 100) == 100 + STANDBY_S
    assert owner.start_at("coil", 90) < 100
