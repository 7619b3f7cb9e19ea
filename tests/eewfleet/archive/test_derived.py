"""What pages and exports read is derived from the history, and verifying tells when it is not."""

import pytest
from django.core.management import call_command
from django.db import connection

from alerts.history.comparison import compare_pending
from alerts.models import PastEvent, SiteOutcome
from forecasts.models import Site
from tests.alerts.history.archive import Archive, felt, load_stations, past_quake
from tests.eewfleet.archive.past import problems, quake_of, tamper
from tests.support.clients import make_site
from tests.support.telegrams import observed_area

FIRST = "(SELECT min(id) FROM alerts_pastevent)"
COPY_OUTCOME = """CREATE TEMP TABLE twin ON COMMIT DROP AS SELECT * FROM alerts_siteoutcome LIMIT 1;
                  UPDATE twin SET {}; INSERT INTO alerts_siteoutcome TABLE twin"""
EDIT = f"UPDATE alerts_siteoutcome SET verdict = 'miss' WHERE event_id = {FIRST}"
CHANGES = {
    EDIT: "alerts_siteoutcome",
    f"{EDIT}; DELETE FROM eewfleet_comparisonstamp": "alerts_siteoutcome",
    f"{EDIT}; UPDATE alerts_pastevent SET error = 'x' WHERE id = {FIRST}": "alerts_siteoutcome",
    f"DELETE FROM alerts_siteoutcome WHERE event_id = {FIRST}": "alerts_siteoutcome",
    COPY_OUTCOME.format(
        "site_id = (SELECT id FROM forecasts_site WHERE code = 'naha')"
    ): "alerts_siteoutcome",
    COPY_OUTCOME.format("event_id = -1"): "alerts_siteoutcome",
    f"UPDATE alerts_tally SET counts[1] = 9 WHERE event_id = {FIRST}": "alerts_tally",
    f"UPDATE alerts_pastevent SET imported = true WHERE id = {FIRST}": "alerts_pastevent",
    f"UPDATE alerts_pastevent SET event_id = 'other' WHERE id = {FIRST}": "alerts_pastevent",
    f"UPDATE alerts_eventthread SET report_ids = '{{}}' WHERE event_id = {FIRST}": "alerts_eventthread",
    "TRUNCATE alerts_pastevent, alerts_eventthread, alerts_siteoutcome, alerts_tally": "alerts_pastevent",
}


@pytest.mark.django_db(transaction=True)
def test_a_change_is_told_with_the_way_to_mend_it(history):
    for statement, table in CHANGES.items():
        assert problems() == []
        tamper(statement)
        found = problems()
        assert found, statement
        assert all(table in problem and "`rebuild_comparison`" in problem for problem in found), found
        call_command("rebuild_comparison")


@pytest.mark.django_db(transaction=True)
def test_what_changed_since_the_comparison_is_no_alarm_and_hides_no_edit(history):
    load_stations()
    Archive().receive(felt(past_quake(), "4"))
    # With no early warning, an event is compared for the sites as they are at the time.
    Site.objects.update(group="regrouped")
    make_site("newer")
    assert problems() == []

    load_stations()
    Archive().receive(quake_of(2021).observed(areas=[observed_area("380", "6-")], after=900), compare=False)
    assert problems() == []
    tamper(EDIT)
    assert len(problems()) == 1
    compare_pending()
    assert problems() == []


def test_without_stamps_events_are_derived_again_and_nothing_is_changed(history):
    def stored():
        return connection.cursor().execute("SELECT xmin, ctid, * FROM alerts_siteoutcome").fetchall()

    tamper("DELETE FROM eewfleet_comparisonstamp")
    rows = stored()
    assert (problems(), stored()) == ([], rows)

    # As an upgrade leaves them.
    SiteOutcome.objects.update(verdict="outdated")
    PastEvent.objects.update(stale=True)
    assert problems() == []
