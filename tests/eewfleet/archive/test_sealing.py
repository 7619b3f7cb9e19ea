"""Rows are sealed promptly and rightly, however they are written."""

from datetime import UTC, datetime

import psycopg
import pytest
from django.db import connection

from alerts.models import Answer, Decision
from eewfleet import tasks
from eewfleet.archive import sealing
from eewfleet.archive.chain import current_head, is_genuine, kept_head
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.tables import BY_NAME, digest_of
from eewfleet.archive.verification import Verification, rows_problem
from eewfleet.models import ConfigurationChange, Seal
from receivers.models import Telegram
from tests.eewfleet.archive.past import answer, every_row, problems

MOMENT = datetime(2024, 1, 1, 7, 10, 9, 500000, UTC)
INSERT = """INSERT INTO alerts_answer (site_id, mode, event_id, status, note, author, answered_at)
            VALUES (%s, 'real', '1', 'safe', '', 'slow', now())"""


def test_every_row_is_sealed_once(history, toyama):
    for _ in range(450):
        answer(toyama)
    seal_history()
    head = current_head()
    seal_history()

    found = Verification()
    assert list(found.problems()) == []
    assert (found.sealed_rows, found.unsealed_rows) == (sum(map(len, every_row().values())), 0)
    assert found.head == head


@pytest.mark.django_db(transaction=True)
def test_a_row_that_commits_after_a_higher_id_is_not_left_out(toyama, database_url, monkeypatch):
    monkeypatch.setattr(sealing, "_WAIT_FOR_WRITERS_S", 0.1)
    with psycopg.connect(database_url) as slow:
        slow.execute(INSERT, [toyama.id])
        answer(toyama)
        seal_history()
        assert list(Seal.objects.values_list("subject", flat=True)) == [ConfigurationChange._meta.db_table]
    seal_history()

    assert Seal.objects.get(subject=Answer._meta.db_table).rows == 2
    assert problems() == []
    assert kept_head() == current_head()


def test_seals_do_not_depend_on_the_session_or_on_columns_added_later(history):
    seals = list(Seal.objects.all())
    connection.check_constraints()
    connection.cursor().execute("""
        SET LOCAL TIME ZONE 'America/Lima'; SET LOCAL extra_float_digits = -10;
        SET LOCAL bytea_output = 'escape'; SET LOCAL DateStyle = 'German';
        ALTER TABLE alerts_decision ADD COLUMN later integer DEFAULT 7, ALTER COLUMN intensity TYPE bigint
    """)
    assert {rows_problem(seal) for seal in seals} == {None}


def test_the_digest_of_given_rows_never_changes(db):
    """Seals in the field were made with it. PostgreSQL 16 and 18 give these values."""
    Telegram.objects.create(id=1, sha256="a", body=b"\0\xff", size=2, received_at=MOMENT, error='"震度",\\')
    ConfigurationChange.objects.create(id=1, at=MOMENT, fields={"震度": [None, 1.5], "a": "\n"})
    numbers = dict.fromkeys(("evaluation_id", "site_id", "settings_id", "action", "reason", "method"), 1)
    Decision.objects.create(**numbers, or_more=False, warning=True, value=0.1, arrival=None)
    columns = {
        "receivers_telegram": ["id", "sha256", "body", "size", "received_at", "error"],
        "eewfleet_configurationchange": ["author", "fields"],
        "alerts_decision": ["action", "warning", "value", "arrival"],
    }
    digests = [digest_of(BY_NAME[name], listed, 0, 1)[1][:16] for name, listed in columns.items()]
    assert digests == ["94eb26a6c4b2a590", "0565f91db684f9f8", "855c045252c5e017"]


@pytest.mark.django_db(transaction=True)
def test_the_worker_seals(toyama, worker, wait_for):
    answer(toyama)
    tasks.seal_history.delay()
    wait_for(Seal.objects.filter(subject=Answer._meta.db_table).exists, worker.log)
    assert problems() == []


def test_the_link_of_a_given_seal_never_changes(settings):
    settings.SECRET_KEY = "鍵"
    seal = Seal(number=2, sealed_at=datetime(2024, 1, 1, tzinfo=UTC), kind=Seal.ROWS, subject="a", digest="b")
    seal.link = "641e993b1d8c627a36a3e4c3405f94767765240cabf35fff97491eefc9efedc4"
    assert is_genuine(seal, "c")
