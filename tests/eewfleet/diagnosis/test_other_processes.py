"""A process names another that has fallen silent."""

import asyncio
import signal

import httpx
import pytest

from eewfleet.diagnosis.roster import Roster
from receivers.runtime.background import spawn
from receivers.runtime.clock import Clock
from tests.support.network import Cluster
from tests.support.people import make_user


@pytest.mark.parametrize("way", ["redis", "folder"])
def test_a_process_that_falls_silent_is_named_until_it_is_back_or_replaced(way, monkeypatch):
    monkeypatch.setattr("receivers.runtime.peers.HEARTBEAT_S", 3600)
    cluster, clock, seconds = Cluster(), Clock(), [0]
    clock.monotonic = lambda: seconds[0]
    peers = {
        name: cluster.peers(name, clock, "shared" if way == "folder" else name)
        for name in ("here:1:a", "here:2:b", "there:3:c", "here:4:d")
    }
    cluster.set_redis(way == "redis")
    roster, running = Roster(peers["here:1:a"]), {}

    async def named_after_rounds_of(*names):
        for _ in range(12):
            seconds[0] += 1
            for name in ("here:1:a", *names):
                running[name] = running.get(name) or spawn(peers[name].run())
                peers[name].beat()
            for _ in range(10):
                await asyncio.sleep(0)
            named = [check.subject for check in roster.checks()]
        return named

    async def main():
        assert await named_after_rounds_of("here:2:b") == []
        assert await named_after_rounds_of() == ["here:2:b"]
        assert await named_after_rounds_of("here:2:b") == []
        # Frozen, it would not answer the newcomers.
        running["here:2:b"].cancel()
        assert await named_after_rounds_of("there:3:c") == ["here:2:b"]
        await peers["there:3:c"].say_goodbye()
        assert await named_after_rounds_of("here:4:d") == []

    asyncio.run(main())


def test_the_status_page_names_a_frozen_worker(start_web, tmp_path, client, wait_for):
    web, frozen = (start_web(EEWFLEET_DATA=str(tmp_path)) for _ in range(2))
    client.force_login(make_user())
    cookies = {name: cookie.value for name, cookie in client.cookies.items()}

    def page(path):
        return httpx.get(web.url + path, cookies=cookies, trust_env=False, timeout=60).text

    wait_for(lambda: "eewfleet_peers 1.0" in page("/metrics"), interval=0.25)
    frozen.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: f":{frozen.process.pid}:" in page("/status/"), interval=1)
