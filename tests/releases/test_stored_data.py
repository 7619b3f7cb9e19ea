"""What each release stored opens whole. The files beside this one were made by write.py."""

import csv
import json
import os
import sys
import tarfile
import time
from datetime import datetime
from pathlib import Path

import pytest

from eewfleet.celery import app
from tests.alerts.outputs.devices import Relays
from tests.releases.write import OLD_YEAR, RELAYS_PORT
from tests.support.clients import Display, Ingest
from tests.support.processes import Server
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for

_SET_BACK = """
import time, eewfleet.cli
real = time.time
time.time = lambda: real() - {seconds}
eewfleet.cli.main()
"""


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.tar.xz")), ids=lambda path: path.name)
def stored(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = lambda member, _: member
        for member in archive:
            member.uid, member.gid = os.getuid(), os.getgid()
            archive.extract(member, tmp_path)
    return tmp_path


def expected(stored):
    return json.loads((stored / "expected.json").read_text())


def output_of(installation, *arguments, **options):
    done = installation.run(*arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def holds(whole, part):
    """Later releases may add keys and columns."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def whole_history(installation, stored):
    """Returns the rows that the release had not exported yet."""
    output_of(installation, "archive_history", "--load", OLD_YEAR)
    output_of(installation, "verify_history")
    before, after = (
        list(csv.DictReader(text.splitlines()))
        for text in (expected(stored)["history"], output_of(installation, "export_history"))
    )
    assert len(before) == 3
    assert holds(after[: len(before)], before)
    return after[len(before) :]


def test_the_backup_restores_with_its_year_file_and_seals(stored, new_installation):
    installation = new_installation(migrated=True)
    output_of(installation, "restore", stored / "backup.zip")
    assert whole_history(installation, stored) == []


def test_the_database_is_migrated_and_the_rest_of_the_journal_goes_in(stored, new_installation):
    installation = new_installation(data_dir=stored / "data")
    load = "dbshell", "--", "--quiet", "--set=ON_ERROR_STOP=1"
    output_of(installation, *load, input=(stored / "database.sql").read_text())
    assert [row["serial"] for row in whole_history(installation, stored)] == ["2"]
    assert output_of(installation, "retry_records") == "Records archived: 0.\n"


@pytest.mark.slow
def test_a_server_starts_from_the_data_folder_alone_and_carries_on_in_mid_alert(stored):
    (display_token, ingest_token), state = expected(stored)["tokens"], expected(stored)["state"]
    [alert], then = state["alerts"], datetime.fromisoformat(state["server_time"])
    program = _SET_BACK.format(seconds=time.time() - then.timestamp() - 5)
    nowhere = {"DATABASE_URL": f"postgres:///none?host={stored}", "REDIS_URL": f"unix://{stored}/none"}
    env = nowhere | {"EEWFLEET_SECRET_KEY": None}
    web = Server([sys.executable, "-c", program, "web"], env, stored / "log", stored / "data")
    relays = Relays()
    relays.port = RELAYS_PORT
    relays.start().set_by_hand(True)
    try:
        web.start()
        with Display(web, "toyama", display_token) as display, Ingest(web, ingest_token) as ingest:
            assert holds(display.first_state["alerts"], [alert])
            answered = {"answer": state["last_event"]["answer"]}
            assert answered["answer"]["status"] == "help"
            if not holds(display.first_state["last_event"] or {}, answered):
                display.next("state", lambda now: holds(now["last_event"] or {}, answered))
            quake = Quake(datetime.fromisoformat(alert["source"]["origin_time"]), event_id=alert["event_id"])
            assert ingest.deliver(quake.cancellation(3, after=25)) == "accepted"
            wait_for(lambda: not relays.is_closed())
    finally:
        web.kill()
        relays.discard()
    assert "Traceback" not in web.log() and "damaged" not in web.log(), web.log()


def test_a_task_that_the_first_release_queued_is_still_known():
    app.loader.import_default_modules()
    assert set(app.tasks) >= {
        "alerts.history.tasks.compare_pending",
        "eewfleet.archive_journal",
        "eewfleet.diagnosis.tasks.show_sign_of_life",
        "eewfleet.keeping.tasks.archive_old_years",
        "eewfleet.keeping.tasks.seal_history",
        "forecasts.tasks.load_reference_data",
        "receivers.feeds.tasks.poll_atom_feeds",
    }
