import asyncio
import functools
import threading
from types import SimpleNamespace

import msgspec

from eewfleet.diagnosis import services as services_module
from eewfleet.diagnosis.records import StretchEntry
from eewfleet.diagnosis.services import ServiceChecks, StorageChecks
from eewfleet.diagnosis.tracker import Tracker
from eewfleet.server.node import Node
from receivers.runtime.background import cancel_and_wait, spawn
from receivers.runtime.networks import LocalNetwork
from receivers.runtime.peers import Origin
from tests.eewfleet.diagnosis.rig import until
from tests.support.network import MemoryNetwork


def in_a_loop(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


def storage_checks(node):
    return StorageChecks(node.journal, node.shipper, SimpleNamespace(faults={}))


def of_kind(services, *kinds):
    return [check for check in services.checks() if check.kind in kinds]


@in_a_loop
async def test_no_fault_of_the_disk_or_the_journal_hides_another(tmp_path, monkeypatch):
    node = Node(tmp_path, lambda *batch: None)
    services, tracker = storage_checks(node), Tracker(0, 0, {})

    def told():
        checks = of_kind(services, "disk", "journal")
        return [(turn, check.text.en) for _ in "12" for turn, check, _ in tracker.update(checks, 0)]

    monkeypatch.setattr(services, "free_bytes", lambda: 2**40)
    assert [(check.kind, check.level) for check in of_kind(services, "disk", "journal")] == [
        ("journal", 0),
        ("disk", 0),
    ]
    for part, name, value, turn, words in [
        (services, "free_bytes", lambda: 1, "began", "less than 500 MB"),
        (node.journal, "error", "No space left on device", "began", "cannot be written"),
        (services, "unarchived", 1, "began", "kept aside"),
        (node.journal, "lost", 3, "began", "were lost"),
        (node.shipper, "error", "no worker", "began", "is behind"),
        (node.shipper, "error", None, "ended", "is behind"),
        (node.journal, "error", None, "ended", "cannot be written"),
    ]:
        monkeypatch.setattr(part, name, value)
        assert [(each, words in text) for each, text in told()] == [(turn, True)]


@in_a_loop
async def test_a_write_that_hangs_is_a_fault_until_it_returns(tmp_path, monkeypatch):
    monkeypatch.setattr(services_module, "HUNG_S", 0.2)
    node, thawed = Node(tmp_path, lambda *batch: None), threading.Event()
    services = storage_checks(node)
    monkeypatch.setattr(node.journal, "_write", lambda frames: thawed.wait(120))
    writing = asyncio.create_task(node.journal.run())
    node.journal.append(StretchEntry("a", []))

    async def until_unwritable(wanted):
        async with asyncio.timeout(60):
            while any("no answer" in check.text.en for check in of_kind(services, "disk")) is not wanted:
                await asyncio.sleep(0.05)

    try:
        await until_unwritable(True)
    finally:
        thawed.set()
    await until_unwritable(False)
    writing.cancel()


@in_a_loop
async def test_the_database_is_not_called_well_before_it_has_answered(tmp_path):
    node = Node(tmp_path, lambda *batch: None)
    assert of_kind(ServiceChecks(node.configuration, node.peers), "database") == []


@in_a_loop
async def test_celery_is_at_fault_while_no_sign_of_life_comes(tmp_path):
    node, seconds = Node(tmp_path, lambda *batch: None), 0
    node.clock.monotonic = lambda: seconds
    services = ServiceChecks(node.configuration, node.peers)
    assert of_kind(services, "celery") == []
    seconds = services_module.WORKER_SILENT_S
    assert [check.level for check in of_kind(services, "celery")] == [1]
    node.peers.subscribers[services_module.SIGN_OF_LIFE].merge(msgspec.msgpack.encode(None), Origin(""))
    assert [check.level for check in of_kind(services, "celery")] == [0]


@in_a_loop
async def test_a_folder_in_which_the_processes_cannot_meet_is_a_fault_until_they_can(tmp_path):
    (tmp_path / "peers").touch()
    local = LocalNetwork(tmp_path)
    node = Node(tmp_path, lambda *batch: None, networks=(MemoryNetwork({}, echoes=True), local))
    services, running = ServiceChecks(node.configuration, node.peers), spawn(node.peers.run())
    [check] = await until(lambda: of_kind(services, "disk"))
    assert (check.subject, check.level) == ("peers/", 1)
    (tmp_path / "peers").unlink()
    await until(lambda: not of_kind(services, "disk"))
    await cancel_and_wait(running)
