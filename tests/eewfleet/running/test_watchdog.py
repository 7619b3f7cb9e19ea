"""Which silence counts as frozen."""

import os
import signal
import socket
import subprocess
import sys
from functools import partial

import pytest

from eewfleet.services import keeper, valkey, watchdog
from eewfleet.services.folder import link_socket_path, unlink_socket_path
from eewfleet.services.processes import PidFile, python_environment
from eewfleet.services.pulse import DESCRIPTOR_VARIABLE
from eewfleet.services.service import Child, stop_children, tend
from eewfleet.services.watchdog import Usage, Watchdog, has_data
from tests.support.waiting import wait_for

HOUR = 3600


def seconds_until_frozen(monkeypatch, states, cpu_share=0, *, has_started=True, look_every_s=0.5):
    signs, now = iter([has_started]), 1000
    dog = Watchdog(lambda: next(signs, False), 10)
    monkeypatch.setattr(watchdog, "usage_of", lambda pid: Usage(now * cpu_share, states))
    while not dog.finds_frozen(1, now):
        if (now := now + look_every_s) > 1000 + 2000 * look_every_s:
            return None
    return now - 1000


@pytest.mark.parametrize(
    ("states", "cpu_share", "has_started", "expected_s"),
    [
        pytest.param("TT", 0, True, 10, id="stopped"),
        pytest.param("SS", 0, True, 10, id="blocked"),
        pytest.param("RS", 1, True, 10, id="in an endless loop"),
        pytest.param("RS", 0.05, True, 200, id="with a twentieth of a processor"),
        pytest.param("SR", 0, True, None, id="behind a thread that gets no turn"),
        pytest.param("DS", 0, True, 100, id="swapping"),
        pytest.param("RS", 1, False, 300, id="starting"),
        pytest.param("TT", 0, False, 10, id="stopped while starting"),
        pytest.param("", 0, True, 10, id="where there is no proc"),
    ],
)
def test_only_time_that_a_process_could_have_used_counts(
    monkeypatch, states, cpu_share, has_started, expected_s
):
    found_s = seconds_until_frozen(monkeypatch, states, cpu_share, has_started=has_started)
    assert found_s == pytest.approx(expected_s, abs=2)


def test_time_for_which_serve_was_suspended_does_not_count(monkeypatch):
    assert seconds_until_frozen(monkeypatch, "SS", look_every_s=HOUR) == 10 * HOUR


@pytest.fixture
def start_child(tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "LOOK_EVERY_S", 0.05)
    children = []

    def start(command, has_sign, **options):
        children.append(Child(tmp_path / "part.pid", command, 1, Watchdog(has_sign, 0.5), **options))
        tend(children)
        return children[0]

    yield start
    stop_children(children, 0)


def wait_until_replaced(child):
    first = child.process
    wait_for(lambda: tend([child]) or child.process is not first)
    assert first.returncode == -signal.SIGKILL


@pytest.mark.parametrize("block", ["time.sleep(600)", "while True: pass"])
def test_a_process_whose_event_loop_is_blocked_is_replaced(start_child, block):
    program = f"""
import asyncio, time
from eewfleet.services.pulse import Pulse

async def main():
    pulse = asyncio.create_task(Pulse().send_from_loop())
    await asyncio.sleep(0)
    {block}

asyncio.run(main())
"""
    ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
    with ours, theirs:
        env = python_environment(**{DESCRIPTOR_VARIABLE: str(theirs.fileno())})
        command = [sys.executable, "-c", program]
        wait_until_replaced(
            start_child(command, partial(has_data, ours), env=env, pass_fds=[theirs.fileno()])
        )


def test_a_valkey_that_stops_answering_is_replaced(start_child, tmp_path):
    link_socket_path(tmp_path)
    pinger = valkey.Pinger(tmp_path)
    try:
        child = start_child(valkey.command(), pinger.has_answer, cwd=tmp_path)
        wait_for(pinger.has_answer)
        os.kill(child.process.pid, signal.SIGSTOP)
        wait_until_replaced(child)
        wait_for(pinger.has_answer)
    finally:
        unlink_socket_path(tmp_path)


def test_a_keeper_that_froze_while_stopping_is_named_and_ended(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(keeper, "_QUIET_WAIT_S", 0.05, raising=False)
    monkeypatch.setattr(keeper, "_STOP_PATIENCE_S", 0.05, raising=False)
    lease, folder = keeper.Lease(tmp_path), tmp_path / "postgres"
    program = """
import fcntl, time
fcntl.flock(leases := open("leases.lock", "w"), fcntl.LOCK_EX)
print()
time.sleep(120)
"""
    pid_file = PidFile(folder / "keeper.pid")
    with pid_file.spawn([sys.executable, "-uc", program], cwd=folder, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        with lease:
            assert process.wait() == -signal.SIGTERM
    assert f"Waiting for process {process.pid} " in caplog.text
