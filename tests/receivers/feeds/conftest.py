from contextlib import ExitStack

import pytest

from receivers.feeds import health, line, manager
from receivers.feeds.providers import dmdata, dmdata_backfill, dmdata_contract, jma_atom, jma_socket, p2pquake
from receivers.runtime import peers
from tests.receivers.feeds.rig import Loop, Process

_SHORTENED = [
    (line, "FIRST_RETRY_S", 0.025),
    (line, "LONGEST_RETRY_S", 0.1),
    (peers, "HEARTBEAT_S", 0.1),
    (line, "REQUEST_EVERY_S", 0.01),
    (manager, "LISTEN_FIRST_S", 0.1),
    (manager, "TICK_S", 0.03),
    (manager, "ANNOUNCE_EVERY_S", 0.05),
    (manager, "TURN_S", 0.15),
    (health, "GRACE_S", 0.15),
    (dmdata, "SHARING_TICK_S", 0.025),
    (dmdata_backfill, "LEAST_PAUSE_S", 0.025),
    (dmdata_contract, "TICK_S", 0.02),
    (jma_socket, "PROOF_TICK_S", 0.05),
    (p2pquake, "HISTORY_LAG_S", 0.025),
    (jma_atom, "ENTRY_PAUSE_S", 0),
]


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    for module, name, value in _SHORTENED:
        monkeypatch.setattr(module, name, value)


@pytest.fixture
def serve():
    """Starts a stand-in, and stops it after the test."""
    with ExitStack() as stack:

        def start(stand_in):
            stack.callback(stand_in.stop)
            return stand_in

        yield start


@pytest.fixture
def start(serve, tmp_path):
    """Starts a Process with these feeds."""
    loop = Loop()

    def start_process(*feeds, host="here"):
        process = Process(loop, tmp_path, f"{host}:{len(loop.processes)}")
        process.configure(*feeds)
        return process

    yield start_process
    for process in loop.processes:
        process.stop()
    loop.stop()
