"""With no feed, a process is able only while some sender's telegrams can reach it."""

import asyncio
from types import SimpleNamespace

import pytest

from eewfleet.server.guards import guard_pipeline
from eewfleet.server.node import Node
from eewfleet.server.wiring import wire_ingest
from receivers.delivery import Arrival
from receivers.feeds.manager import FeedManager
from receivers.ingest.gate import IngestGate
from receivers.ingest.watch import SenderWatch
from receivers.runtime.background import spawn
from receivers.runtime.clock import Clock
from receivers.runtime.keyring import digest_of
from receivers.runtime.replicas import Replica
from tests.support.network import Cluster
from tests.support.telegrams import Quake


class Network(Clock):
    """Processes with no feed, whose time and Redis a test controls."""

    def __init__(self, folder):
        super().__init__()
        self.cluster, self.nodes, self._folder, self._skipped_s = Cluster(), [], folder, 0

    def monotonic(self):
        return self._skipped_s

    def add(self, machine):
        name = f"{machine}:{len(self.nodes)}"
        node = Node(self._folder, print, name=name, clock=self, networks=self.cluster.networks(name, machine))
        node.parts[FeedManager] = SimpleNamespace(warning_feeds=list)
        node.configuration.follow = lambda section: None
        node.journal.append = lambda entry: asyncio.sleep(0, True) if entry.kind == "telegram" else None
        wire_ingest(node)
        guard_pipeline(node.pipeline, node.supervision)
        node.tokens = node.parts[IngestGate].tokens
        node.tokens.replace({digest_of("token"): "office"})
        spawn(node.peers.run())
        self.nodes.append(node)
        return node

    def post(self, node, telegram=None):
        node.pipeline.deliver(Arrival(telegram or Quake().forecast(), "ingest:office"))

    async def able_after(self, seconds):
        for _ in range(seconds):
            self._skipped_s += 1
            for node in self.nodes:
                node.parts[SenderWatch].announce()
            for _ in range(10):
                await asyncio.sleep(0)
            able = [not any(check for checks in node.checks for check in checks()) for node in self.nodes]
        return able


@pytest.fixture
def network(settings, tmp_path):
    settings.NEEDS_A_SOURCE = True
    return Network(tmp_path)


def fail(*arguments):
    raise RuntimeError


def test_another_machines_sender_counts_only_while_redis_brings_its_telegrams(network):
    async def main():
        a, _ = network.add("a"), network.add("b")
        assert await network.able_after(1) == [False, False]
        network.post(a)
        assert await network.able_after(15) == [True, True]
        network.cluster.set_redis(False)
        assert await network.able_after(15) == [True, False]
        network.cluster.set_redis(True)
        assert await network.able_after(2) == [True, True]
        a.tokens.replace({})
        assert await network.able_after(15) == [False, False]

    asyncio.run(main())


def test_a_sender_that_posts_to_both_machines_keeps_both_able_without_redis(network):
    async def main():
        a, b, telegram = network.add("a"), network.add("b"), Quake().forecast()
        await network.able_after(1)
        network.post(a, telegram)
        await network.able_after(1)
        network.post(b, telegram)
        network.cluster.set_redis(False)
        assert await network.able_after(15) == [True, True]

    asyncio.run(main())


@pytest.mark.parametrize("has_redis", [True, False])
def test_a_siblings_socket_counts_until_it_closes(network, has_redis):
    async def main():
        a, _ = network.add("a"), network.add("a")
        a.tokens.watch("token", print)
        network.post(a)
        await network.able_after(2)
        network.cluster.set_redis(has_redis)
        assert await network.able_after(15) == [True, True]
        a.tokens.unwatch(print)
        assert await network.able_after(15) == [False, False]

    asyncio.run(main())


def test_without_redis_a_siblings_sender_counts_only_while_the_local_network_carries_its_messages(network):
    async def main():
        a, _ = network.add("a"), network.add("a")
        a.tokens.watch("token", print)
        network.cluster.set_redis(False)
        assert await network.able_after(2) == [True, True]
        network.cluster.local[a.name].is_up = False
        assert await network.able_after(15) == [True, False]

    asyncio.run(main())


@pytest.mark.parametrize("broken", ["relay", "engine"])
def test_nobody_counts_on_a_process_that_loses_its_telegrams(network, monkeypatch, broken):
    monkeypatch.setattr("receivers.runtime.supervision.LOSS_SHOWN_S", 0)

    async def main():
        a, _ = network.add("a"), network.add("a" if broken == "engine" else "b")
        a.tokens.watch("token", print)
        assert (await network.able_after(2))[1]
        with monkeypatch.context() as patch:
            patch.setattr(*((Replica, "publish") if broken == "relay" else (a.engine, "decide")), fail)
            network.post(a), network.post(a)
        for _ in range(15):
            a.peers.beat()
            able = await network.able_after(1)
        assert not able[1]
        network.post(a)
        assert (await network.able_after(2))[1]

    asyncio.run(main())
