"""Events that alerted nobody: imported ones, and those that came too late."""

import csv
from importlib import import_module

import pytest
from django.db import connection

from alerts.history.comparison import compare_pending
from alerts.history.links import event_url
from alerts.models import PastEvent, SiteOutcome
from tests.alerts.history.archive import confirm, felt, import_telegrams, outcome, past_quake

LIVE, IMPORTED, ONLY_OBSERVED = past_quake(1), past_quake(2), past_quake(3)


@pytest.fixture
def mixed(archive, toyama):
    archive.receive(LIVE.forecast(), felt(LIVE, "4"))
    confirm(LIVE, toyama, 0.2)
    import_telegrams(IMPORTED.forecast(), felt(IMPORTED, "4"), felt(ONLY_OBSERVED, "4"))


def pages(client, quake):
    of_event = event_url("real", quake.event_id), event_url("real", quake.event_id, "toyama")
    return [client.get(address).text for address in (f"/history/?q={quake.event_id}", *of_event)]


def test_pages_label_imports_and_blame_no_display(mixed, signed_in):
    client = signed_in()
    for quake in (LIVE, IMPORTED, ONLY_OBSERVED):
        for page in pages(client, quake):
            assert ("Imported: nobody was alerted" in page) == (quake is not LIVE)
            assert "No display confirmed" not in page
            assert "Came too late" not in page


@pytest.mark.parametrize(
    ("demo", "query", "included"),
    [
        (False, "", False),
        (False, "imported=false&imported=on", True),
        (True, "", True),
        (True, "imported=false", False),
    ],
)
def test_the_report_and_its_downloads_include_imports_only_when_asked(
    mixed, signed_in, settings, demo, query, included
):
    settings.DEMO, client = demo, signed_in()
    for scope in ("", "site=toyama"):
        page = client.get(f"/history/accuracy/?{query}&{scope}")
        figures = page.context["figures"]
        counts = [figures.counts[name] for name in ("alerts", "hit", "unwarned", "imported_alerts")]
        assert counts == ([2, 2, 1, 1] if included else [1, 1, 0, 0])
        assert (figures.shown_promptly, figures.unconfirmed) == (100, 0)
        assert ("This includes imported" in page.text) == (" checked" in page.text) == included
    for table in ("decisions", "outcomes"):
        link = page.text.partition(f"{table}.csv")[2].partition('"')[0].replace("&amp;", "&")
        rows = client.get(f"/history/export/{table}.csv{link}").getvalue().splitlines()[1:]
        assert len(rows) == (3 if included else 1)


@pytest.mark.parametrize("table", ["decisions", "outcomes"])
def test_exports_end_with_whether_a_row_was_imported(mixed, signed_in, table):
    text = signed_in().get(f"/history/export/{table}.csv").getvalue().decode("utf-8-sig")
    header, *rows = csv.reader(text.splitlines())
    assert header[-1] == "imported"
    assert {len(row) for row in rows} == {len(header)}
    assert {row[0]: row[-1].lower() for row in rows} == {
        LIVE.event_id: "false",
        IMPORTED.event_id: "true",
        ONLY_OBSERVED.event_id: "true",
    }


def test_an_imported_alert_does_not_hide_a_live_miss(archive, toyama):
    import_telegrams(LIVE.forecast(1))
    archive.receive(past_quake(1, magnitude=4.0).forecast(2), felt(LIVE, "4"))
    assert (outcome(LIVE).verdict, PastEvent.objects.get().imported) == ("miss", False)


@pytest.mark.parametrize("import_first", [False, True])
@pytest.mark.parametrize(
    "warned_as", [LIVE, past_quake(1, event_id="20250301120009")], ids=["same id", "other"]
)
def test_importing_the_gap_does_not_erase_a_real_silence(archive, toyama, signed_in, warned_as, import_first):
    steps = [lambda: archive.receive(felt(LIVE, "4")), lambda: import_telegrams(warned_as.forecast())]
    for step in reversed(steps) if import_first else steps:
        step()
    client, event = signed_in(), PastEvent.objects.get()
    assert (outcome(LIVE).verdict, event.imported, event.early_warnings) == ("unwarned", False, 1)
    counts = client.get("/history/accuracy/").context["figures"].counts
    assert (counts["unwarned"], counts["alerts"]) == (1, 0)
    assert all("Early warnings imported afterwards" in page for page in pages(client, LIVE))
    [row] = client.get("/history/export/decisions.csv?imported=false").getvalue().splitlines()[1:]
    assert b"no_early_warning" in row


def test_an_imported_cancellation_changes_no_verdict_but_an_imported_observation_does(archive, toyama):
    archive.receive(LIVE.forecast())
    import_telegrams(LIVE.cancellation())
    assert outcome(LIVE).verdict == "unverified"
    import_telegrams(felt(LIVE, "4"))
    assert (outcome(LIVE).verdict, PastEvent.objects.get().warnings_imported) == ("hit", False)


def test_a_telegram_that_comes_live_after_its_import_counts_as_live(archive, toyama):
    import_telegrams(LIVE.forecast(), observed := felt(LIVE, "4"))
    archive.receive(observed)
    assert (outcome(LIVE).verdict, PastEvent.objects.get().imported) == ("unwarned", False)


def test_an_upgrade_compares_again_just_the_events_that_are_partly_imported(archive, mixed):
    partly = past_quake(4)
    archive.receive(felt(partly, "4"))
    import_telegrams(partly.forecast())
    SiteOutcome.objects.update(verdict="not_evaluated")
    migration = import_module("alerts.migrations.0003_warnings_imported").Migration
    connection.cursor().execute(migration.operations[-1].sql)
    assert PastEvent.objects.get(stale=True).event_id == partly.event_id
    compare_pending()
    assert outcome(partly).verdict == "unwarned"


def test_a_miss_says_when_every_early_warning_came_too_late(archive, toyama, signed_in):
    partly = past_quake(2)
    archive.receive(partly.forecast(1))
    archive.receive(LIVE.forecast(), felt(LIVE, "4"), partly.forecast(2), after_s=300)
    client = signed_in()
    assert outcome(LIVE).verdict == "miss"
    assert all("Came too late: nobody was alerted" in page for page in pages(client, LIVE))
    assert not any("Came too late" in page for page in pages(client, partly))
