"""A socket that is closed for a limit is told which, even while its client is still sending."""

import pytest
from websockets.exceptions import ConnectionClosed

from eewfleet.server.transport import sockets
from receivers.runtime.consumers import CLOSE_TOO_FREQUENT
from tests.support.clients import Socket, bearer, display_token, ingest_token, make_site
from tests.support.crowd import client_frame
from tests.support.people import make_user, session_cookie

_TEXT, _PONG = 0x1, 0xA


def closing_after(url, headers, data):
    """The client sends all of it before it reads."""
    with Socket(url, headers) as client:
        with client.connection.protocol_mutex:
            client.connection.socket.sendall(data)
        with pytest.raises(ConnectionClosed) as closed:
            client.next("nothing of this type")
    assert closed.value.rcvd, f"{url} was dropped without a word"
    return closed.value.rcvd.code, closed.value.rcvd.reason


def test_every_socket_is_told_which_limit_it_has_passed(web):
    doors = {
        "/ws/ingest/": (bearer(ingest_token()), 16 * 2**20, 2000),
        "/ws/sites/toyama/": (bearer(display_token(make_site())), 16 * 1024, 50),
        "/ws/fleet/": (session_cookie(make_user()), 16 * 1024, 50),
    }
    for path, (headers, size, rate) in doors.items():
        url, half = web.ws_url + path, client_frame(b"x" * (size // 2 + 1))[1:]
        for data in (
            client_frame(b"x" * (size + 1)),
            client_frame(b"x" * 20_000_000),
            b"\2" + half + b"\0" + half,
        ):
            assert closing_after(url, headers, data) == (1009, f"a message is larger than {size} bytes")
        flood = client_frame(b"", _PONG) * 1_000_000
        assert closing_after(url, headers, flood) == (1008, f"more than {rate} frames a second")
        assert closing_after(url, headers, client_frame(b"\xff", _TEXT))[0] == 1007
        if rate == sockets.FRAMES_PER_SECOND:
            messages = client_frame(b"{}") * (sockets.FRAME_BURST - 1)
            assert closing_after(url, headers, messages) == (CLOSE_TOO_FREQUENT, "too many messages")
    assert "Traceback" not in web.log()
