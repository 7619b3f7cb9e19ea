"""What an earlier release stored is whole after the migrations since."""

import pytest
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from alerts.history.comparison import compare_pending
from alerts.models import Drill, SiteOutcome
from tests.alerts.drills.making import sent
from tests.eewfleet.archive.past import every_row, problems

APPS = ("receivers", "forecasts", "alerts", "eewfleet")


def stored():
    compare_pending()
    outcomes = SiteOutcome.objects.order_by("event__event_id", "site").values_list("site", "verdict")
    return every_row(), list(outcomes), list(Drill.objects.values_list("event_id", "script"))


@pytest.mark.django_db(transaction=True)
def test_the_first_schema_is_migrated_with_its_history_and_seals(history):
    sent()
    before = stored()
    assert all(before)
    try:
        MigrationExecutor(connection).migrate([(app, "0001_initial") for app in APPS])
        assert "receivers_recoveredrecord" not in connection.introspection.table_names()
    finally:
        call_command("migrate", verbosity=0)
    assert (stored(), problems()) == (before, [])
