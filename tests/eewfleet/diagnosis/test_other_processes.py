"""What a process believes of the others: that their senders reach it, and that they are alive."""

import asyncio
import signal
from types import SimpleNamespace

import httpx
import pytest

from eewfleet.diagnosis.roster import SILENT_ROUNDS, Roster
from eewfleet.server.node import Node
from eewfleet.server.parts import ingest
from eewfleet.server.relay import Relay
from receivers.delivery import Arrival
from receivers.feeds.manager import FeedManager
from receivers.runtime.keyring import digest_of
from receivers.runtime.marks import Marks
from receivers.runtime.peers import Peers
from tests.eewfleet.diagnosis.rig import fail, quickly
from tests.support.people import make_user
from tests.support.telegrams import Quake


class Network:
    """Processes with no feed, whose time and Redis a test controls."""

    def __init__(self, monkeypatch, settings):
        settings.NEEDS_A_SOURCE = True
        self.has_redis, self.nodes, self._skipped_s = True, [], 0
        clock = SimpleNamespace(monotonic=lambda: self._skipped_s)
        for module in ("receivers.ingest.watch", "receivers.runtime.peers"):
            monkeypatch.setattr(f"{module}.time", clock)

    def add(self, folder):
        folder.mkdir(exist_ok=True)
        self.nodes.append(node := Node(folder, lambda *batch: None))
        node.parts[FeedManager] = SimpleNamespace(statuses=list)
        node.configuration.follow = lambda section: None
        node.journal.append = lambda entry: asyncio.sleep(0, True) if entry.kind == "telegram" else None
        ingest.install(node)
        node.tokens = node.socket_routes[-1].callback.consumer_initkwargs["gate"].tokens
        node.tokens.replace({digest_of("token"): "office"})
        return node

    def post(self, node, telegram=None):
        node.pipeline.deliver(Arrival(telegram or Quake().forecast(), "ingest:office"))

    async def able_after(self, seconds):
        for _ in range(seconds):
            self._skipped_s += 1
            able = [not any(check for checks in node.checks for check in checks()) for node in self.nodes]
            for node in self.nodes:
                node.peers.publish("heartbeat", None)
                self.carry(node)
            await settle()
        return able

    def carry(self, sender):
        while sender.peers._unsent:
            message = sender.peers._unsent.popleft()
            for node in self.nodes if self.has_redis else ():
                node.peers._dispatch(message)


async def settle():
    await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)
    # A file's time moves in steps of some milliseconds.
    await asyncio.sleep(0.005)


@pytest.fixture
def network(monkeypatch, settings):
    return Network(monkeypatch, settings)


@quickly
async def test_another_machines_sender_counts_only_while_redis_brings_its_telegrams(network, tmp_path):
    a, _ = network.add(tmp_path / "a"), network.add(tmp_path / "b")
    assert await network.able_after(1) == [False, False]
    network.post(a)
    assert await network.able_after(15) == [True, True]
    network.has_redis = False
    assert await network.able_after(15) == [True, False]
    network.has_redis = True
    assert await network.able_after(2) == [True, True]
    a.tokens.replace({})
    assert await network.able_after(15) == [False, False]


@quickly
async def test_a_sender_that_posts_to_both_machines_keeps_both_able_without_redis(network, tmp_path):
    a, b, telegram = network.add(tmp_path / "a"), network.add(tmp_path / "b"), Quake().forecast()
    network.post(a, telegram), network.carry(a), network.post(b, telegram)
    network.has_redis = False
    assert await network.able_after(15) == [True, True]


@pytest.mark.parametrize("has_redis", [True, False])
@quickly
async def test_a_siblings_socket_counts_until_it_closes(network, tmp_path, has_redis):
    a, _ = network.add(tmp_path), network.add(tmp_path)
    a.tokens.watch("token", print)
    network.post(a)
    await network.able_after(2)
    network.has_redis = has_redis
    assert await network.able_after(15) == [True, True]
    a.tokens.unwatch(print)
    assert await network.able_after(15) == [False, False]


@quickly
async def test_without_redis_a_siblings_sender_counts_only_while_it_can_write_its_journal(network, tmp_path):
    a, _ = network.add(tmp_path), network.add(tmp_path)
    a.tokens.watch("token", print)
    await network.able_after(2)
    network.has_redis, a.journal.error = False, "No space left on device"
    assert await network.able_after(15) == [True, False]


@pytest.mark.parametrize("broken", ["relay", "engine"])
@quickly
async def test_nobody_counts_on_a_process_that_loses_its_telegrams(network, tmp_path, monkeypatch, broken):
    monkeypatch.setattr("receivers.runtime.supervision.LOSS_SHOWN_S", 0)
    a, _ = network.add(tmp_path / "a"), network.add(tmp_path / ("a" if broken == "engine" else "b"))
    a.tokens.watch("token", print)
    # Only as far as its guards.
    a.configuration.start, a.supervision.keep_running = fail, lambda loop: asyncio.sleep(0)
    with pytest.raises(RuntimeError):
        await a.start()
    assert (await network.able_after(2))[1]
    with monkeypatch.context() as patch:
        patch.setattr(*((Relay, "_send") if broken == "relay" else (a.engine, "decide")), fail)
        network.post(a), network.post(a)
    a.peers.publish("feeds", b"")
    assert not any(message["topic"] == "feeds" for message in a.peers._unsent)
    assert not (await network.able_after(15))[1]
    network.post(a)
    assert (await network.able_after(2))[1]


@pytest.mark.parametrize("way", ["redis", "disk"])
@quickly
async def test_a_process_that_falls_silent_is_named_until_it_is_back_or_replaced(tmp_path, way):
    rosters = {}

    async def named_after_rounds_of(*names):
        for _ in range(2 * SILENT_ROUNDS + 2):
            for name in ("here:1:a", *names):
                if name not in rosters:
                    marks = Marks(tmp_path / ("shared" if way == "disk" else name), name)
                    rosters[name] = Roster(Peers(name), marks)
                list(rosters[name].checks())
                if way == "redis":
                    say(name, "heartbeat")
            await settle()
        return [check.subject for check in rosters["here:1:a"].checks()]

    def say(name, topic):
        rosters["here:1:a"]._peers._dispatch({"sender": name, "topic": topic, "content": None, "number": 1})

    assert await named_after_rounds_of("here:2:b") == []
    assert await named_after_rounds_of() == ["here:2:b"]
    assert await named_after_rounds_of("here:2:b") == []
    assert await named_after_rounds_of("there:3:c") == ["here:2:b"]
    say("there:3:c", "goodbye")
    assert await named_after_rounds_of("here:4:d") == []


def test_the_status_page_names_a_frozen_worker(start_web, tmp_path, client, wait_for):
    web, frozen = (start_web(EEWFLEET_DATA=str(tmp_path)) for _ in range(2))
    client.force_login(make_user())
    cookies = {name: cookie.value for name, cookie in client.cookies.items()}

    def page(path):
        return httpx.get(web.url + path, cookies=cookies, trust_env=False, timeout=60).text

    wait_for(lambda: "eewfleet_peers 1.0" in page("/metrics"), interval=0.25)
    frozen.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: f":{frozen.process.pid}:" in page("/status/"), interval=1)
