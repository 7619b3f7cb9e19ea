"""What the transport does when a client reads slowly, or not at all. This file is also the server."""

import asyncio
import socket
import sys

import httpx
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from alerts.displays.hub import DisplayHub
from alerts.displays.pushing import push_all
from receivers.runtime.consumers import DIRECT, AlertPathConsumer
from tests.support.crowd import RawSocket, client_frame
from tests.support.processes import Server
from tests.support.waiting import wait_for

PIECE, PIECES = 2**16, 2000


def serve(port):
    import django

    django.setup()
    from eewfleet.server.transport.server import AlertServer

    made = []

    async def application(scope, receive, send):
        await receive()
        if scope["type"] == "websocket":
            await send({"type": "websocket.accept"})
            consumer = AlertPathConsumer()
            consumer.direct, consumer.base_send = scope["extensions"][DIRECT], send
            while count := (await receive()).get("text"):
                for number in range(int(count)):
                    await push_all([(consumer, b"%d" % (number % 10) * PIECE)])
            return
        await send({"type": "http.response.start", "status": 200})
        for _ in range(PIECES if scope["path"] == "/download" else 0):
            made.append(PIECE)
            await send({"type": "http.response.body", "body": bytes(PIECE), "more_body": True})
        await send({"type": "http.response.body", "body": b"%d" % len(made)})

    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    server = AlertServer(
        application,
        DisplayHub(None, None),
        ping_interval=1,
        ready_callable=lambda: asyncio.get_event_loop().call_soon(start),
    )
    accepting = server.accepting(listener)
    start = accepting.__enter__
    server.run()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("transport")
    env = {"DJANGO_SETTINGS_MODULE": "eewfleet.settings"}
    server = Server([sys.executable, "-m", __name__], env, folder / "log", folder).start()
    yield server
    server.kill()
    assert "Traceback" not in server.log()


def test_what_the_kernel_cannot_take_at_once_comes_whole_and_in_order(server):
    with connect(server.ws_url, proxy=None) as client:
        for _ in range(10):
            client.send("4")
            assert [client.recv(60) for _ in range(4)] == [digit * PIECE for digit in "0123"]


def test_a_client_is_pinged_again_and_again(server):
    client, received = RawSocket(server.port, "/").opened(), []
    with client.socket:
        client.socket.settimeout(60)
        for _ in range(2):
            received.append(ping := client.socket.recv(1000))
            client.socket.sendall(client_frame(ping[2:], opcode=0xA))
    assert [frame[0] for frame in received] == [0x89, 0x89]


def test_a_client_that_is_far_behind_is_told_so_and_cut_off(server):
    with connect(server.ws_url, proxy=None) as client, pytest.raises(ConnectionClosed) as closed:
        client.send(str(PIECES))
        for _ in range(PIECES):
            client.recv(60)
    assert (closed.value.rcvd.code, closed.value.rcvd.reason) == (
        1008,
        "more than 262144 bytes are left unread",
    )


def test_a_download_is_made_only_as_it_is_read(server):
    def made():
        return int(httpx.get(server.url, trust_env=False, timeout=60).text)

    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        with client.stream("GET", "/download") as download:
            assert wait_for(made, "the download to begin") < PIECES / 2
            assert sum(map(len, download.iter_bytes())) > PIECE * PIECES
        assert client.get("/").text == str(PIECES)


if __name__ == "__main__":
    serve(int(sys.argv[-1]))
