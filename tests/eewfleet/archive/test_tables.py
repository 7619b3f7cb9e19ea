"""Which tables are history, and that PostgreSQL keeps them append-only."""

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, transaction

from eewfleet.archive.guards import install_guards, unguarded_tables
from eewfleet.archive.tables import BY_NAME, HISTORY, digest_of
from tests.eewfleet.archive.past import every_row, problems

CONFIGURATION = """
    AmplificationTile ApiToken AreaName AreaOutline Contact DisplayToken Feed IngestToken Installation
    ListedStation Notice Output ReferenceSet Sensor Site SiteGrant Sound TravelTimeTable
"""
DERIVED = "ComparisonMark ComparisonStamp EventThread ObservedRevision PastEvent SiteOutcome Tally"
WORK_IN_PROGRESS = (
    "Drill FeedPoll FetchedEntry JournalProgress NoticeReply ReferenceLoad ServerRun Stretch UploadPiece"
)


def test_every_model_is_classed_as_history_or_not():
    ours = [
        m for app in ("receivers", "forecasts", "alerts", "eewfleet") for m in apps.all_models[app].values()
    ]
    stored = [model.__name__ for model in ours if not model._meta.proxy and not model._meta.auto_created]
    history = [table.model.__name__ for table in HISTORY]
    others = f"{CONFIGURATION} {DERIVED} {WORK_IN_PROGRESS} Seal".split()
    assert sorted(stored) == sorted(history + others), "list it here, or in eewfleet/archive/tables.py"


def test_every_column_of_the_history_can_be_sealed(db):
    assert {digest_of(table, table.fields, 0, 1)[0] for table in HISTORY} == {0}


def test_nothing_that_stays_refers_to_what_is_archived():
    for table in filter(lambda table: table.dated_by, HISTORY):
        for relation in table.model._meta.get_fields(include_hidden=True):
            if relation.auto_created and relation.is_relation:
                assert BY_NAME[relation.related_model._meta.db_table].dated_by


def test_updating_deleting_and_truncating_are_refused(history):
    before = every_row()
    connection.check_constraints()
    for name, key in [*((table.name, table.key) for table in HISTORY), ("eewfleet_seal", "number")]:
        for statement in (
            f"UPDATE {name} SET {key} = {key}",
            f"DELETE FROM {name}",
            f"TRUNCATE {name} CASCADE",
        ):
            with pytest.raises(IntegrityError, match="is append-only"), transaction.atomic():
                connection.cursor().execute(statement)
    assert every_row() == before


def test_a_guard_that_is_off_is_reported_and_put_back(db):
    connection.cursor().execute("ALTER TABLE alerts_answer DISABLE TRIGGER append_only")
    assert problems() == ["alerts_answer: its append-only guard is off; `migrate` puts it back"]
    install_guards()
    assert unguarded_tables() == []
