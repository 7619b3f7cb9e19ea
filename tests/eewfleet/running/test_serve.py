"""`serve` starts, keeps and stops its parts."""

import os
import signal
import socket
import stat

import httpx
import psutil
import pytest

from tests.support.installation import is_alive
from tests.support.waiting import wait_for

PARTS = ("web-1", "worker", "beat", "valkey", "postgres", "keeper")
COUNT_SITES = ("shell", "--verbosity=0", "-c", "print(Site.objects.count())")


def wait_for_parts(installation, parts=PARTS):
    wait_for(lambda: all(map(installation.pid, parts)), installation.log)
    wait_for(lambda: f"Worker {installation.pid('worker')} is ready" in installation.log(), installation.log)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_nothing_running(new_installation, number):
    installation = new_installation("--workers", "2", migrated=True).start()
    wait_for_parts(installation, (*PARTS, "web-2"))
    processes = installation.processes()

    installation.process.send_signal(number)

    assert installation.process.wait(120) == 0
    assert [process for process in processes if is_alive(process)] == []
    assert "createsuperuser" in installation.log()
    assert "ERROR" not in installation.log()
    assert "Traceback" not in installation.log()


def test_a_signal_during_the_first_start_leaves_a_folder_that_starts(new_installation):
    installation = new_installation().start(wait=False)
    wait_for((installation.data_dir / "postgres/server.pid").exists, interval=0.005)

    assert installation.stop() == 0

    assert not any(map(installation.pid, PARTS))
    assert installation.run(*COUNT_SITES).stdout == "0\n"


def test_what_runs_is_private_and_unprivileged(shared_installation):
    installation = shared_installation
    wait_for_parts(installation)
    listening = {
        connection.laddr
        for process in installation.processes()
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {("127.0.0.1", installation.port)}
    for name, mode in {"": 0o700, "postgres": 0o700, "valkey": 0o700, "secret_key": 0o600}.items():
        assert stat.S_IMODE((installation.data_dir / name).stat().st_mode) == mode
    assert 0 not in psutil.Process(installation.pid("postgres")).uids()
    assert psutil.Process(installation.pid("worker")).nice() == min(os.nice(0) + 10, 19)
    assert psutil.Process(installation.pid("web-1")).environ()["EEWFLEET_DEMO"] == "1"
    wait_for(lambda: any((installation.data_dir / "beat").glob("schedule*")))


def test_a_second_serve_on_the_folder_is_refused_and_harms_nothing(shared_installation):
    installation = shared_installation
    web = installation.pid("web-1")
    second = installation.run("serve", "--port", "0")
    assert second.returncode == 1
    (line,) = second.stderr.splitlines()
    assert f"already running on {installation.data_dir} (process {installation.process.pid})" in line
    assert installation.pid("web-1") == web


def test_every_part_that_dies_is_started_again(shared_installation):
    installation = shared_installation
    wait_for_parts(installation)
    for part in PARTS:
        old = installation.kill_part(part)
        wait_for(lambda part=part, old=old: installation.pid(part) not in (None, old), installation.log)
    wait_for_parts(installation)
    assert installation.run(*COUNT_SITES).stdout == "31\n"
    assert "web-1 ended: signal 9" in installation.log()


def test_a_client_waits_through_a_restart_of_web(shared_installation):
    installation = shared_installation
    installation.kill_part("web-1")
    assert httpx.get(f"{installation.url}/healthz", timeout=120, trust_env=False).status_code == 200


@pytest.mark.parametrize("victim", ["supervisor", "everything", "supervisor of hung parts"])
def test_it_starts_again_after_kill_9(installation, victim):
    wait_for_parts(installation)
    key = (installation.data_dir / "secret_key").read_text()
    parts = [psutil.Process(installation.pid(part)) for part in ("web-1", "worker", "beat", "valkey")]
    if victim == "supervisor of hung parts":
        for part in parts:
            part.suspend()
    installation.kill_everything() if victim == "everything" else installation.kill()

    installation.start()

    wait_for_parts(installation)
    assert not any(map(is_alive, parts))
    assert installation.run(*COUNT_SITES).stdout == "31\n"
    assert (installation.data_dir / "secret_key").read_text() == key
    installation.stop()
    assert not any(map(installation.pid, PARTS))


def test_a_busy_port_is_named(new_installation):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = new_installation().run("serve", "--port", port)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert f"port {port}: Address already in use" in line


@pytest.mark.parametrize(("option", "value"), [("--port", 65536), ("--workers", 0)])
def test_an_option_out_of_range_is_bad_input(new_installation, option, value):
    result = new_installation().run("serve", option, value)
    assert result.returncode == 2
    assert option in result.stderr


def test_it_alerts_on_while_the_embedded_database_cannot_start(installation):
    installation.stop()
    control = installation.data_dir / "postgres/data/global/pg_control"
    aside = control.rename(control.with_name("aside"))

    installation.start()

    assert "The database is not ready" in installation.log()
    aside.rename(control)
    wait_for(lambda: "The database is ready" in installation.log(), installation.log)
