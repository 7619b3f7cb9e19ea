import asyncio
import gc
import os
import shutil
import signal
import socket
from contextlib import asynccontextmanager
from weakref import ref

import pytest
import redis

from receivers.runtime import networks
from receivers.runtime.background import cancel_and_wait, spawn
from receivers.runtime.clock import Clock
from receivers.runtime.networks import SILENCE_S, LocalNetwork, RedisNetwork
from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Replica
from receivers.runtime.supervision import Supervision
from tests.support.network import MemoryNetwork
from tests.support.waiting import until


def test_every_process_is_heard_again_after_redis_froze_for_about_the_timeout(redis_url):
    with redis.Redis.from_url(redis_url) as client:
        valkey = client.info()["process_id"]
    clock, heard = Clock(), set()
    processes = [
        Peers(f"a:{number}:x", clock, Supervision(clock), RedisNetwork(), MemoryNetwork({}, echoes=False))
        for number in range(10)
    ]

    async def freeze():
        os.kill(valkey, signal.SIGSTOP)
        try:
            await asyncio.sleep(0.3)
            # Listening times out first, and the backlog is then going out when its task is cancelled.
            for peers in processes * 20:
                peers.send("backlog", b"")
            await asyncio.sleep(SILENCE_S - 0.2)
        finally:
            os.kill(valkey, signal.SIGCONT)

    async def main():
        running = [spawn(peers.run()) for peers in processes]
        calls = [
            Replica(peers, "call", int, lambda *_, name=peers.name: heard.add(name)) for peers in processes
        ]

        def all_hear():
            for call in calls:
                call.publish(1)
            return len(heard) == len(processes)

        try:
            await until(lambda: all(peers.connected for peers in processes))
            await freeze()
            await asyncio.sleep(1)
            await until(all_hear, 0.05)
        finally:
            await cancel_and_wait(*running)

    asyncio.run(main())


@pytest.fixture
def _quick_retries(monkeypatch):
    monkeypatch.setattr(networks, "RETRY_S", 0.02)


@asynccontextmanager
async def linked(folder):
    """Yields one end, and what the other receives."""
    one, received = LocalNetwork(folder), []
    running = [spawn(one.run(print)), spawn(LocalNetwork(folder).run(received.append))]
    try:
        yield one, received
    finally:
        await cancel_and_wait(*running)


async def get_through(network, received, packet):
    await until(lambda: network.send(packet) or packet in received)


@pytest.mark.parametrize("folder", ["short", "深い/" * 40])
def test_processes_of_one_data_folder_reach_each_other_and_leave_nothing(tmp_path, folder, _quick_retries):
    (folder := tmp_path / folder).mkdir(parents=True)

    async def main():
        async with linked(folder) as (one, received):
            await get_through(one, received, b"first")
            one.send(large := os.urandom(3 * 2**20))
            await until(lambda: large in received)

    asyncio.run(main())
    assert list((folder / "peers").iterdir()) == []


def test_a_dead_processs_socket_is_removed_and_a_removed_folder_is_made_anew(
    tmp_path, monkeypatch, _quick_retries
):
    (tmp_path / "peers").mkdir()
    monkeypatch.chdir(tmp_path / "peers")
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind("dead")

    async def main():
        async with linked(tmp_path) as (one, received):
            await get_through(one, received, b"first")
            assert not (tmp_path / "peers/dead").exists()
            shutil.rmtree(tmp_path / "peers", ignore_errors=True)
            async with linked(tmp_path) as (newcomer, _):
                await get_through(newcomer, received, b"second")

    asyncio.run(main())


def test_a_process_that_reads_nothing_costs_only_so_much_memory(tmp_path, monkeypatch, _quick_retries):
    monkeypatch.setattr(networks, "MAX_UNSENT_BYTES", 2**20)
    (tmp_path / "peers").mkdir()
    monkeypatch.chdir(tmp_path / "peers")

    async def main():
        async with linked(tmp_path) as (one, received):
            await get_through(one, received, b"first")
            to_frozen = one._outgoing["frozen"]
            for number in range(8):
                one.send(packet := bytes([number]) * 2**19)
                await until(lambda packet=packet: packet in received)
            assert to_frozen.is_closing()

    with socket.socket(socket.AF_UNIX) as frozen:
        frozen.bind("frozen")
        frozen.listen()
        asyncio.run(main())


def test_an_outage_of_redis_leaves_no_layer_behind(tmp_path, settings, _quick_retries, monkeypatch):
    nowhere = {"hosts": [{"address": f"unix://{tmp_path}/none"}]}
    settings.CHANNEL_LAYERS = {"default": settings.CHANNEL_LAYERS["default"] | {"CONFIG": nowhere}}
    make, layers = networks.channel_layers.make_backend, []
    monkeypatch.setattr(
        networks.channel_layers, "make_backend", lambda name: layers.append(ref(made := make(name))) or made
    )

    async def main():
        running = spawn(RedisNetwork().run(print))
        await until(lambda: len(layers) > 5)
        gc.collect()
        assert layers[1]() is None
        await cancel_and_wait(running)

    asyncio.run(main())
