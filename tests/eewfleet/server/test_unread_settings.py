"""Settings that could not be read are a fault, and no token is refused for it."""

import threading
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import MagicMock

import httpx
import pytest
from django.db import OperationalError
from websockets.exceptions import ConnectionClosed

from eewfleet.server.node import Node
from eewfleet.server.wiring import wire
from receivers.runtime import configuration
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from tests.eewfleet.diagnosis.rig import Rig, fail, quickly, until
from tests.support.clients import Display, Socket, bearer, display_token, ingest_token, make_site


class Database:
    """Holds one section, whose steps a test can break."""

    def __init__(self, monkeypatch):
        self.is_up, self.content, self.applied, self.broken = True, ["one"], None, None
        self.section = Section("made-up", [Database], self._load, self._build, self._apply)
        monkeypatch.setattr(configuration, "connection", MagicMock(ensure_connection=self._connect))
        monkeypatch.setattr(configuration, "transaction", MagicMock(atomic=nullcontext))
        monkeypatch.setattr(configuration, "_fingerprints", lambda models: {Database: str(self.content)})
        monkeypatch.setattr(configuration, "POLL_S", 0.02)
        monkeypatch.setattr(configuration, "MIN_POLL_S", 0.01)

    async def start(self, folder):
        rig = Rig(folder)
        rig.node.configuration.follow(self.section)
        return rig, (await rig.start())[0]

    def _connect(self):
        if not self.is_up:
            raise OperationalError("down")

    def _load(self):
        if self.broken == "lock":
            raise OperationalError("lock timeout")
        return fail() if self.broken == "load" else self.content

    def _build(self, content):
        return fail() if self.broken == "build" else content

    def _apply(self, content):
        self.applied = fail() if self.broken == "apply" else content


@pytest.mark.parametrize("step", ["load", "build", "apply", "lock"])
@quickly
async def test_a_change_that_cannot_be_taken_is_a_fault_until_it_is(tmp_path, monkeypatch, step):
    monkeypatch.setattr(configuration, "CHANGE_LIMIT_S", 0.05 if step == "lock" else 600, raising=False)
    database = Database(monkeypatch)
    _, screen = await database.start(tmp_path)
    await screen.says(True)
    database.broken, database.content = step, ["two"]
    await screen.says(False)
    assert (tmp_path / "snapshot/made-up.json").read_bytes() == b'["one"]'
    database.broken = None
    await screen.says(True)
    assert database.applied == ["two"]


@quickly
async def test_a_disk_that_hangs_keeps_no_change_out_of_force(tmp_path, monkeypatch):
    monkeypatch.setattr(configuration, "SAVE_LIMIT_S", 0.01)
    thaw, write = threading.Event(), configuration.write_checked
    monkeypatch.setattr(configuration, "write_checked", lambda *arguments: thaw.wait() and write(*arguments))
    database = Database(monkeypatch)
    await database.start(tmp_path)
    database.content = ["two"]
    await until(lambda: database.applied == ["two"])
    thaw.set()
    await until(lambda: (path := tmp_path / "snapshot/made-up.json").exists() and b"two" in path.read_bytes())


@quickly
async def test_deleting_the_row_that_could_not_be_taken_ends_the_fault(tmp_path, monkeypatch):
    database = Database(monkeypatch)
    database.section = replace(database.section, build=lambda rows: fail() if "bad" in rows else rows)
    _, screen = await database.start(tmp_path)
    await screen.says(True)
    database.content = ["one", "bad"]
    await screen.says(False)
    database.content = ["one"]
    await screen.says(True)


@quickly
async def test_a_locked_table_is_a_fault_only_once_it_keeps_a_change_out_of_force(tmp_path, monkeypatch):
    def fingerprints(models):
        if is_locked and Rig in models:
            raise OperationalError("lock timeout")
        return {model: str(model is Database and database.content) for model in models}

    database, is_locked = Database(monkeypatch), False
    database.section = replace(database.section, models=[Database, Rig])
    monkeypatch.setattr(configuration, "_fingerprints", fingerprints)
    monkeypatch.setattr(configuration, "CHANGE_LIMIT_S", 0, raising=False)
    rig, screen = await database.start(tmp_path)
    await until(lambda: database.applied)
    is_locked = True
    await until(lambda: rig.node.configuration.error)
    assert not list(rig.node.configuration.checks())
    database.content = ["two"]
    await screen.says(False)
    is_locked = False
    await screen.says(True)
    assert database.applied == ["two"]


def test_only_settings_that_alerts_need_turn_the_displays_when_unread(tmp_path):
    node = Node(tmp_path, lambda *batch: None)
    wire(node)
    levels = {check.subject: check.level for check in node.configuration.checks()}
    needed = ("fleet", "feeds", "outputs", "sensors", "display-tokens", "ingest-tokens")
    spared = ("answers", "observed", "follow_ups", "unarchived", "contacts", "notices", "sounds")
    assert {levels[name] for name in needed} == {Level.UNABLE}
    assert {levels[name] for name in spared} == {Level.DEGRADED}


@pytest.mark.parametrize(
    ("snapshot", "in_force"), [(None, None), (b"", None), (b'["on', None), (b'["onf"]', ["onf"])]
)
@quickly
async def test_a_bad_snapshot_is_a_fault_until_the_database_mends_it(
    tmp_path, monkeypatch, snapshot, in_force
):
    database, path = Database(monkeypatch), tmp_path / "snapshot/made-up.json"
    await database.start(tmp_path)
    await until(path.exists)
    database.is_up, database.applied = False, None
    path.unlink() if snapshot is None else path.write_bytes(snapshot)

    rig, screen = await database.start(tmp_path)
    await until(lambda: [check.subject for check in rig.monitor.checks] == ["made-up"])
    await screen.says(False)
    assert database.applied == in_force
    database.is_up = True
    await screen.says(True)
    await until(lambda: path.exists() and path.read_bytes() == b'["one"]')


@quickly
async def test_a_snapshot_with_no_digest_as_the_first_release_wrote_it_is_trusted(tmp_path, monkeypatch):
    database = Database(monkeypatch)
    database.is_up = False
    (tmp_path / "snapshot").mkdir()
    (tmp_path / "snapshot/made-up.json").write_bytes(b'["old"]')
    _, screen = await database.start(tmp_path)
    await screen.says(True)
    assert database.applied == ["old"]


def test_a_server_with_damaged_snapshots_says_so_and_asks_unknown_tokens_to_retry(
    start_web, tmp_path, wait_for
):
    kiosk, sender = display_token(make_site()), ingest_token()
    web = start_web()
    snapshots = web.data_dir / "snapshot"
    wait_for(lambda: httpx.get(f"{web.url}/readyz", trust_env=False, timeout=60).status_code == 200)
    web.stop()
    without_database = {
        "EEWFLEET_DATA": str(web.data_dir),
        "DATABASE_URL": f"postgres:///none?host={tmp_path}",
    }

    for name in ("outputs", "ingest-tokens"):
        (snapshots / f"{name}.json").write_bytes(b"{")
    web = start_web(**without_database)
    with Display(web, "toyama", kiosk) as display:
        health = display.next(where=lambda message: "settings" in str(message.get("health")))["health"]
        assert (health["able"], health["faults"][0]["en"]) == (False, "Some of the settings cannot be read.")
    answer = httpx.post(f"{web.url}/api/v1/telegrams", headers=bearer(sender), trust_env=False, timeout=60)
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
    web.kill()

    (snapshots / "display-tokens.json").write_bytes(b"{")
    web = start_web(**without_database)
    for path in ("/sites/toyama/", "/sites/toyama/admission/"):
        assert (
            httpx.get(web.url + path, headers=bearer(kiosk), trust_env=False, timeout=60).status_code == 503
        )
    for path, token in (("sites/toyama", kiosk), ("ingest", sender)):
        socket = Socket(f"{web.ws_url}/ws/{path}/", bearer(token))
        with socket, pytest.raises(ConnectionClosed, match="4503"):
            socket.next()
