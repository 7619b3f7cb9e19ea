"""Work that hangs in threads holds up no other kind of work."""

import asyncio
import socket
import threading
from functools import partial
from types import SimpleNamespace

import httpx
import pytest
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

from eewfleet.server.application import Application
from eewfleet.server.transport.loop import THREADS_PER_NAME, Loop
from receivers.runtime import threads


@pytest.fixture
def run():
    """Runs `main(hang)` on a server's loop. `hang` blocks until the test is over, and notes its thread."""
    is_over, hung = threading.Event(), set()

    def hang(*_):
        hung.add(threading.current_thread())
        is_over.wait()

    async def guarded(main):
        try:
            await asyncio.wait_for(main(hang), 60)
        finally:
            is_over.set()

    def run(main):
        with asyncio.Runner(loop_factory=Loop) as runner:
            runner.run(guarded(main))

    run.hung = hung
    return run


def test_hung_mail_holds_only_its_own_threads_and_only_so_many(run, monkeypatch):
    monkeypatch.setattr(threads, "THREADS_PER_FUNCTION", 3)

    async def main(hang):
        await Application.start(
            SimpleNamespace(_starting=None, node=SimpleNamespace(start=partial(asyncio.sleep, 0)))
        )
        mails = [asyncio.create_task(asyncio.to_thread(partial(hang, number))) for number in range(100)]
        await asyncio.sleep(0)
        assert await asyncio.to_thread(lambda: "certificates") == "certificates"
        assert await asyncio.get_running_loop().run_in_executor(None, len, "ntp") == 3
        assert not any(mail.done() for mail in mails)

    run(main)
    assert len(run.hung) == 3


def test_names_that_hang_do_not_keep_a_feed_from_connecting(run, monkeypatch):
    async def main(hang):
        def look_up(host, port, *options):
            if "dead" in str(host):
                hang()
                raise socket.gaierror
            # The first address refuses.
            ports = unused.getsockname()[1], server.sockets[0].getsockname()[1]
            return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", each)) for each in ports]

        with socket.socket() as unused:
            unused.bind(("127.0.0.1", 0))
            async with serve(lambda client: client.send("telegram"), "127.0.0.1", 0) as server:
                monkeypatch.setattr(socket, "getaddrinfo", look_up)
                for number in range(30):
                    with pytest.raises(TimeoutError):
                        await asyncio.wait_for(asyncio.open_connection(f"dead{number % 3}.invalid", 1), 0.002)
                async with connect("ws://feed.invalid", proxy=None, open_timeout=None) as feed:
                    assert await feed.recv() == "telegram"
                async with httpx.AsyncClient(trust_env=False, timeout=None) as client:
                    port = server.sockets[0].getsockname()[1]
                    assert (await client.get(f"http://api.invalid:{port}")).status_code == 426

    run(main)
    assert len(run.hung) <= 3 * THREADS_PER_NAME
