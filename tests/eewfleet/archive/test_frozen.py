"""A process that freezes loses its locks, one that is merely busy keeps them, and nobody waits in silence."""

import os
import signal
import sys
import time
from contextlib import contextmanager

import psycopg
import pytest
from django.db import Error, OperationalError, connection, transaction

from eewfleet.archive.backup import back_up
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.years import years_held_still
from eewfleet.models import Seal
from eewfleet.services.database import sole_migrator
from receivers.journal.archiving import archive_batch, lock_history
from receivers.models import JournalProgress
from receivers.runtime import advisory_locks
from tests.eewfleet.archive.past import answer
from tests.support.processes import Daemon

pytestmark = pytest.mark.django_db(transaction=True)

#: One thread for each way to be caught, each under a lock that the others do not take.
FREEZING = """
import os, signal, threading, django
django.setup()
from django.db import connection, transaction
from eewfleet.archive.chain import lock_chain
from eewfleet.archive.years import years_held_still
from eewfleet.services.database import sole_migrator
from receivers.runtime import advisory_locks
from receivers.runtime import database_sessions
from receivers.journal.archiving import lock_history

database_sessions.FROZEN_S = 5
ready = threading.Barrier(7)

def caught():
    ready.wait()
    threading.Event().wait()

def archiving():
    with transaction.atomic(), connection.cursor() as cursor:
        lock_history()
        with cursor.copy("COPY receivers_journalprogress FROM STDIN"):
            caught()

def sealing():
    with transaction.atomic():
        lock_chain()
        caught()

def reading():
    with transaction.atomic(), connection.cursor() as cursor:
        advisory_locks.lock_for_transaction(7)
        with cursor.copy("COPY (SELECT repeat('x', 1000) FROM generate_series(1, 100000)) TO STDOUT"):
            caught()

def editing():
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SELECT FROM forecasts_site FOR UPDATE")
        caught()

def holding(lock):
    with lock():
        caught()

for work in (archiving, sealing, reading, editing):
    threading.Thread(target=work).start()
for lock in (years_held_still, sole_migrator):
    threading.Thread(target=holding, args=[lock]).start()
ready.wait()
os.kill(os.getpid(), signal.SIGSTOP)
"""


@contextmanager
def limits(**seconds):
    """For new connections."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in seconds.items():
            patch.setattr(f"receivers.runtime.database_sessions.{name}", value)
        connection.close()
        connection.close_pool()
        yield
    connection.close()
    connection.close_pool()


def test_whatever_a_frozen_process_holds_is_taken_from_it(toyama, database_url, tmp_path, caplog):
    frozen = Daemon(
        [sys.executable, "-c", FREEZING], {"DATABASE_URL": database_url}, tmp_path / "log"
    ).start()
    try:
        status = os.waitpid(frozen.process.pid, os.WUNTRACED)[1]
        assert os.WIFSTOPPED(status) and os.WSTOPSIG(status) == signal.SIGSTOP, frozen.log()
        with limits(FROZEN_S=3):
            with transaction.atomic():
                lock_history()
            archive_batch("1.journal", [])
            with transaction.atomic():
                advisory_locks.lock_for_transaction(7)
        answer(toyama)
        seal_history()
        with sole_migrator():
            back_up(tmp_path / "backup.zip", pytest.fail)
    finally:
        frozen.kill()
    assert JournalProgress.objects.exists()
    assert Seal.objects.filter(subject="alerts_answer").exists()
    assert f":{frozen.process.pid}" in caplog.text


def test_long_work_in_a_living_process_is_not_cut_off():
    with limits(FROZEN_S=3), years_held_still(), connection.cursor() as cursor:
        time.sleep(3.3)
        with transaction.atomic():
            time.sleep(3.3)
            assert cursor.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'").fetchone() == (
                1,
            )


def test_but_even_a_living_one_may_not_sit_on_the_history(database_url, wait_for):
    def sit():
        lock_history()
        wait_for(lambda: not other.execute("SELECT FROM pg_locks WHERE locktype = 'advisory'").rowcount)
        connection.cursor().execute("SELECT 1")

    with limits(FROZEN_S=1), psycopg.connect(database_url, autocommit=True) as other, pytest.raises(Error):
        transaction.atomic(sit)()


@pytest.mark.parametrize(("key", "work"), [(0x45455741, "sealing"), (0x45455742, "a backup")])
def test_a_backup_says_what_it_waits_for_and_gives_up(toyama, database_url, tmp_path, caplog, key, work):
    with limits(PATIENCE_S=3), psycopg.connect(database_url, application_name="a stranger") as other:
        other.execute("SELECT pg_advisory_xact_lock(%s)", [key])
        with pytest.raises(OperationalError, match=f"gave up after 3 s .*{work}.*a stranger"):
            back_up(tmp_path / "backup.zip", pytest.fail)
        other.execute("SELECT 1")
    assert caplog.text.count("Waiting for") == 1
    assert list(tmp_path.glob("*.*")) == []
