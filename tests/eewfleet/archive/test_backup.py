"""Backups, and restoring them into real installations."""

import errno
import json
import shutil
import zipfile
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import psycopg
import pytest
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from alerts.drills.agenda import read_agenda, stop
from alerts.models import Drill
from eewfleet.archive import bundles
from eewfleet.archive import restore as restoring
from eewfleet.archive.backup import back_up
from eewfleet.archive.bundles import Refused
from eewfleet.archive.restore import check_backup, restore
from eewfleet.archive.years import archive_year, load_year
from eewfleet.server.node import journal_folder
from eewfleet.server.telegram_entry import TelegramEntry
from eewfleet.services.errors import ServiceError
from eewfleet.services.keeper import Lease
from forecasts.models import Sensor, Site
from receivers.delivery import Arrival, Status
from receivers.journal.entries import Record
from receivers.journal.segments import OpenSegment, frame
from receivers.models import Telegram
from receivers.runtime.files import read_checked, write_checked
from tests.alerts.drills.making import sent
from tests.eewfleet.archive.past import every_row, problems
from tests.support.clients import make_site

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "backup.zip"


@contextmanager
def journalling(data_dir, name):
    """A server that has a telegram on disk which no worker has archived."""
    entry = TelegramEntry(Arrival(b"?", "ingest:test"), name, 1, "test", 1.7e9, Status.REJECTED, "bad", [])
    segment = OpenSegment(journal_folder(data_dir))
    segment.append(frame(Record.of(entry)))
    try:
        yield
    finally:
        segment.close()


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as bundle:
        members = {member: bundle.read(member) for member in bundle.namelist()}
    with zipfile.ZipFile(other := path.with_name("other.zip"), "w") as bundle:
        for member, content in members.items():
            if (content := change(content) if member == name else content) is not None:
                bundle.writestr(member, content)
    return other


def with_manifest(path, **changes):
    return rewritten(path, "manifest.json", lambda content: json.dumps(json.loads(content) | changes))


@pytest.fixture
def restore_here():
    """Into the tests' own database, whose pool's idle connections would count as a server's."""

    def run(path, overwrite=True, tell=None):
        connection.close()
        connection.close_pool()
        pool = connection.settings_dict["OPTIONS"].pop("pool")
        try:
            return restore(path, check_backup(path), overwrite, tell)
        finally:
            connection.close()
            connection.settings_dict["OPTIONS"]["pool"] = pool

    return run


def test_a_fresh_installation_gets_everything_and_serves(history, data_dir, path, new_installation, settings):
    archive_year(2021)
    with journalling(data_dir, "only in the journal"):
        call_command("backup", path)
    assert path.stat().st_mode & 0o777 == 0o600
    assert Telegram.objects.filter(sha256="only in the journal").exists()
    load_year(2021)
    fresh = new_installation()

    restored = fresh.run("restore", path)
    assert restored.returncode == 0, restored.stderr
    assert "The history is intact" in restored.stdout
    assert (fresh.data_dir / "secret_key").read_text() == settings.SECRET_KEY
    with Lease(fresh.data_dir):
        assert fresh.run("archive_history", "--load", "2021").returncode == 0
        with psycopg.connect(fresh.database_url) as other:
            assert every_row(other.cursor()) == every_row()

    fresh.start()
    assert fresh.run("backup", path, "--overwrite").returncode == 0
    refused = fresh.run("restore", path, "--overwrite")
    assert (refused.returncode, "is already running" in refused.stderr) == (1, True)
    verified = fresh.run("verify_history")
    assert verified.returncode == 0, verified.stdout


def test_overwriting_must_be_asked_for_and_sets_the_old_state_aside(history, data_dir, path, restore_here):
    archive_year(2022)
    back_up(path, pytest.fail)
    rows = every_row()
    make_site("later")
    load_year(2022)
    highest_archived = Telegram.objects.last().id
    with journalling(data_dir, "after the backup"), pytest.raises(Refused, match="server is running"):
        restore_here(path)
    (data_dir / "snapshot").mkdir()
    (data_dir / "notes.txt").touch()
    with pytest.raises(Refused, match="--overwrite"):
        restore_here(path, overwrite=False)

    aside = restore_here(path)

    assert (every_row(), problems()) == (rows, [])
    assert not Site.objects.filter(code="later").exists()
    assert {entry.name for entry in aside.iterdir()} == {"journal", "snapshot", "history_head"}
    assert (data_dir / "notes.txt").exists()
    assert Telegram.objects.create(size=0, received_at="2024-01-01T00:00Z").id > highest_archived


def test_no_answer_outlives_its_database_but_unsent_notices_do(toyama, data_dir, path, restore_here):
    back_up(path, pytest.fail)
    for name in ("answers/1.msgpack", "faults1.json"):
        write_checked(data_dir / name, b"[]")
    (data_dir / "answers.sqlite3").touch()
    (data_dir / "peers").mkdir()

    aside = restore_here(path)

    assert read_checked(aside / "answers/1.msgpack") == (b"[]", True)
    assert not list(data_dir.glob("answers*"))
    assert {"faults1.json", "faults1.sha256", "peers"} <= {entry.name for entry in data_dir.iterdir()}


def test_a_backup_from_before_a_migration_is_migrated(toyama, path, restore_here):
    # Its table is filled before that of its site.
    sensor = Sensor(site=toyama, name="basement")
    sensor.generate()
    sensor.save()
    back_up(path, pytest.fail)
    manifest = check_backup(path)
    older = [key for key in manifest.migrations if key[0] != "sessions"]
    restore_here(with_manifest(path, migrations=older))
    assert set(MigrationRecorder(connection).applied_migrations()) == set(manifest.migrations)
    assert Site.objects.get().code == "toyama"
    assert Sensor.objects.get().site.code == "toyama"


def test_a_restore_that_cannot_succeed_changes_nothing(
    history, data_dir, path, restore_here, database_url, monkeypatch
):
    back_up(path, pytest.fail)
    make_site("later")
    rows, files = every_row(), set(data_dir.iterdir())

    with pytest.raises(Refused, match="the database refuses it"):
        restore_here(rewritten(path, "tables/forecasts_site.tsv", lambda content: b""))
    with psycopg.connect(database_url), pytest.raises(Refused, match="in use"):
        restore_here(path)
    monkeypatch.setenv("EEWFLEET_SECRET_KEY", "another")
    with pytest.raises(Refused, match="not the backup's key"):
        restore_here(path)

    assert (every_row(), set(data_dir.iterdir())) == (rows, files)


def test_no_drill_comes_back_to_life(toyama, path, restore_here):
    now = timezone.now()
    finished, running = sent(), sent()
    Drill.objects.filter(id=finished.id).update(started_at=now - timedelta(hours=2))
    Drill.objects.filter(id=running.id).update(started_at=now, duration=timedelta(hours=1))
    test = sent(["press"], mode="test", at=now + timedelta(days=1))
    back_up(path, pytest.fail)
    stop(test.id, "tester")

    restore_here(path, tell=(told := []).append)

    assert [drill.state for drill in Drill.objects.order_by("id")] == ["finished", "stopped", "called_off"]
    assert told == ["Drills and tests called off: 2. Send again those that are still wanted."]
    assert read_agenda(test.due_at.timestamp, ()) == ({}, None)


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def in_use(history, data_dir, path):
    """An installation that has gone on since its backup. Gives its files."""
    archive_year(2021)
    back_up(path, pytest.fail)
    load_year(2021)
    make_site("later")
    (data_dir / "secret_key").write_text("the old key")
    with journalling(data_dir, "after the backup"):
        pass
    return files_in(data_dir)


def fail_at(monkeypatch, owner, name, file, error):
    works = getattr(owner, name)

    def failing(*paths):
        if file in (Path(path).name for path in paths):
            raise error
        return works(*paths)

    monkeypatch.setattr(owner, name, failing)


def lose_the_commit(monkeypatch, took_effect):
    def commit():
        del connection._commit
        if took_effect:
            connection._commit()
        raise OperationalError("the connection was lost")

    def transaction_id(works=restoring._transaction_id):
        connection._commit = commit
        return works()

    monkeypatch.setattr(restoring, "_transaction_id", transaction_id)


def test_a_restore_that_fails_late_puts_the_files_back(in_use, data_dir, path, restore_here):
    full = OSError(errno.ENOSPC, "No space left on device")
    for raised, arrange in [
        (Refused, lambda patch: fail_at(patch, shutil, "move", "secret_key", full)),
        (Refused, lambda patch: fail_at(patch, bundles, "publish", "history_head", full)),
        (
            KeyboardInterrupt,
            lambda patch: fail_at(patch, bundles, "publish", "secret_key", KeyboardInterrupt),
        ),
        (OperationalError, lambda patch: lose_the_commit(patch, took_effect=False)),
    ]:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(raised):
            arrange(patch)
            restore_here(path)
        assert files_in(data_dir) == in_use
        assert Site.objects.filter(code="later").exists()


def test_a_commit_whose_answer_is_lost_is_a_restore(in_use, data_dir, path, restore_here, monkeypatch):
    lose_the_commit(monkeypatch, took_effect=True)
    assert (restore_here(path) / "journal").exists()
    assert not (data_dir / "journal").exists()
    assert not Site.objects.filter(code="later").exists()


@pytest.mark.parametrize("state", ["not known whether", "could not be put back"])
def test_files_that_stay_aside_are_named(in_use, data_dir, path, restore_here, monkeypatch, state):
    lose_the_commit(monkeypatch, took_effect=False)
    if state == "not known whether":
        monkeypatch.setattr(restoring, "_outcome_of", lambda transaction_id: None)
    else:
        fail_at(monkeypatch, Path, "rename", "secret_key", OSError(errno.EROFS, "Read-only file system"))
    with pytest.raises(ServiceError, match=state) as failure:
        restore_here(path)
    [aside] = data_dir.glob("before-restore-*")
    assert str(aside) in str(failure.value)
    assert (aside / "secret_key").read_text() == "the old key"


def test_a_damaged_backup_is_refused_before_anything_is_started(history, data_dir, path):
    back_up(path, pytest.fail)
    sound, files = path.read_bytes(), set(data_dir.iterdir())
    with zipfile.ZipFile(path) as bundle:
        inside = bundle.getinfo("tables/receivers_telegram.tsv").header_offset + 200

    def assert_refused(file, cause):
        with pytest.raises(CommandError, match=cause) as refusal:
            call_command("restore", file, "--overwrite")
        assert refusal.value.returncode == 2

    assert_refused(rewritten(path, "tables/alerts_decision.tsv", lambda content: None), "damaged")
    assert_refused(with_manifest(path, version=2), "needs a newer eewfleet")
    assert_refused(with_manifest(path, migrations=[["alerts", "9999_later"]]), "alerts.9999_later")
    assert_refused(with_manifest(path, year_files=["../secret_key"]), "damaged")
    assert_refused(with_manifest(path, format="eewfleet history year"), "not an eewfleet backup")
    assert_refused(path.with_name("none"), "No such file")
    for content in (b"", sound[:-100], sound[:inside] + b"\xff\0" * 4 + sound[inside + 8 :]):
        path.write_bytes(content)
        assert_refused(path, "damaged")
    assert set(data_dir.iterdir()) == files


def test_backup_replaces_no_file_unasked_and_dates_one_in_a_folder(path):
    path.write_text("mine")
    for target, cause in {path: "--overwrite", path.with_name("no") / "b.zip": "No such file"}.items():
        with pytest.raises(CommandError, match=cause):
            call_command("backup", target)
    assert path.read_text() == "mine"

    call_command("backup", path.parent)
    call_command("restore", "--check", *path.parent.glob("eewfleet-*.zip"))
