"""A web process that freezes is replaced by `serve`, and systemd hears from every command that it runs."""

import socket

import psutil
import pytest

from tests.support.installation import is_alive
from tests.support.processes import MANAGE, Daemon
from tests.support.waiting import wait_for


@pytest.fixture
def systemd():
    """A notify socket, and the variable that names it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")
        listener.settimeout(60)
        yield listener, {"NOTIFY_SOCKET": "@" + listener.getsockname()[1:].decode()}


def test_serve_replaces_a_frozen_web_process_and_nothing_else(new_installation, systemd):
    listener, env = systemd
    installation = new_installation(env=env, migrated=True).start()
    others = {
        part: wait_for(lambda part=part: installation.pid(part)) for part in ("worker", "beat", "valkey")
    }
    web = psutil.Process(installation.pid("web-1"))
    web.suspend()
    wait_for(lambda: not is_alive(web), installation.log)
    wait_for(installation.is_ready, installation.log, timeout=120)
    assert "web-1 ended: frozen" in installation.log()
    assert {part: installation.pid(part) for part in others} == others

    assert [listener.recv(99) for _ in range(2)] == [b"READY=1\nWATCHDOG=1", b"WATCHDOG=1"]
    # A part must not vouch for a `serve` that is frozen.
    assert not any(
        "NOTIFY_SOCKET" in psutil.Process(installation.pid(p)).environ() for p in ("web-1", "beat")
    )


@pytest.mark.parametrize("command", ["web --port 0", "worker", "beat"])
def test_systemd_hears_from_a_part_while_its_services_are_away(command, systemd, tmp_path):
    listener, env = systemd
    env |= {"EEWFLEET_DATA": tmp_path / "data", "DATABASE_URL": None, "REDIS_URL": None}
    env |= {"DJANGO_SETTINGS_MODULE": None, "WATCHDOG_USEC": 200_000}
    part = Daemon([*MANAGE, *command.split()], env, tmp_path / "log").start()
    try:
        assert [listener.recv(99) for _ in range(3)] == [b"READY=1\nWATCHDOG=1", *[b"WATCHDOG=1"] * 2]
    finally:
        part.kill()
