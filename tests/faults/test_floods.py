"""Oversized, endless and too frequent input is cut off, the server does not grow, and alerts go on."""

import resource
import socket
import struct
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.support.clients import Display, Ingest, bearer, display_token, ingest_token, make_site
from tests.support.crowd import RawSocket, client_frame
from tests.support.people import make_user, session_cookie
from tests.support.telegrams import Quake

MEMORY_CAP = 120 * 2**20
#: Far more than the kernel's buffers hold, so that only a server that keeps reading takes it all.
ENDLESS = 256 * 2**20
_CONTINUATION, _FIRST_FRAGMENT, _PING = b"\x00", b"\x02", 0x9


@pytest.fixture
def alerts_go_on(web):
    site, process = make_site(), psutil.Process(web.process.pid)
    with Display(web, site) as display:
        before = process.memory_info().rss
        yield site
        with Ingest(web, ingest_token("another sender")) as ingest:
            assert ingest.deliver(Quake().forecast()) == "accepted"
        assert display.alerts()
        assert process.memory_info().rss - before < MEMORY_CAP
        assert "Traceback" not in web.log()


@pytest.fixture
def many_files():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def is_cut_off(connection, piece, start=b""):
    """Send the piece again and again, reading nothing."""
    connection.settimeout(60)
    piece *= max(65536 // len(piece), 1)
    with connection, suppress(ConnectionError):
        connection.sendall(start)
        for _ in range(ENDLESS // len(piece)):
            connection.sendall(piece)
        return False
    return True


def test_floods_on_every_socket(web, alerts_go_on):
    fragment = client_frame(b"x" * 60_000)[1:]
    floods = {
        "a huge frame": (b"x", struct.pack(">BBQ4x", 0x82, 0xFF, 2**40)),
        "an endless message": (_CONTINUATION + fragment, _FIRST_FRAGMENT + fragment),
        "empty fragments": (_CONTINUATION + client_frame(b"")[1:], _FIRST_FRAGMENT + client_frame(b"")[1:]),
        "pings": (client_frame(b"", _PING), b""),
        "small messages": (client_frame(b"{}"), b""),
    }
    doors = {
        "/ws/ingest/": bearer(ingest_token()),
        "/ws/sites/toyama/": bearer(display_token(alerts_go_on)),
        "/ws/fleet/": session_cookie(make_user()),
    }
    for path, headers in doors.items():
        for name, flood in floods.items():
            assert is_cut_off(RawSocket(web.port, path, headers).opened().socket, *flood), (path, name)
        assert is_cut_off(RawSocket(web.port, path, bearer("wrong")).socket, b"x"), path


def test_floods_on_every_kind_of_route(web, alerts_go_on):
    paths = (
        "/api/v1/telegrams",
        "/api/v1/sensor-readings",
        "/healthz",
        "/login/",
        "/pair/",
        "/admin/",
        "/none",
    )
    for path in paths:
        head = (
            f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {ingest_token()}\r\n".encode()
        )
        for name, flood in {
            "a huge body": (b"x", head + b"Content-Length: 99999999999\r\n\r\n"),
            "an endless body": (
                b"ff00\r\n" + b"x" * 0xFF00 + b"\r\n",
                head + b"Transfer-Encoding: chunked\r\n\r\n",
            ),
            "endless headers": (b"X-More: and more\r\n", head),
            "an endless line": (b"x", head),
        }.items():
            assert is_cut_off(socket.create_connection(("127.0.0.1", web.port)), *flood), (path, name)


def test_an_upload_needs_a_session_before_it_may_fill_the_disk(web, alerts_go_on):
    head = b"POST /admin/ HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % ENDLESS
    assert is_cut_off(socket.create_connection(("127.0.0.1", web.port)), b"x", head)
    with httpx.Client(
        base_url=web.url, cookies=dict([session_cookie(make_user())["Cookie"].split("=")]), trust_env=False
    ) as admin:
        page = "/admin/forecasts/site/add/"
        admin.get(page, timeout=60)
        form = {"csrfmiddlewaretoken": admin.cookies["csrftoken"]}
        assert admin.post(page, data=form, files={"file": b"x" * 10_000_000}, timeout=60).status_code == 200


def test_pages_asked_for_faster_than_they_can_be_made_are_refused(web, alerts_go_on, many_files):
    # Fewer only where the hard limit on open files, which binds the server too, allows no more.
    count = min(1500, resource.getrlimit(resource.RLIMIT_NOFILE)[1] - 200)
    connections = [socket.create_connection(("127.0.0.1", web.port), 60) for _ in range(count)]
    for connection in connections:
        connection.sendall(b"GET /login/ HTTP/1.1\r\nHost: localhost\r\n\r\n")
    statuses = set()
    for connection in connections:
        with connection:
            statuses.add(connection.recv(12)[-3:])
    assert statuses <= {b"200", b"503"}
    assert httpx.get(f"{web.url}/login/", trust_env=False, timeout=60).status_code == 200
