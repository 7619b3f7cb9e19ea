import csv

from django.db import connection, transaction

from alerts.models import Decision, Evaluation, SiteSettings
from alerts.rules.decisions import Action, Reason
from forecasts.models import Site
from receivers.formats import decode
from receivers.models import Reception, StoredReport, Telegram, UnarchivedRecord
from tests.support.clients import Display, Ingest, make_site
from tests.support.locks import lock_tables
from tests.support.telegrams import Quake


def test_every_telegram_and_every_sites_decision_is_archived_by_the_worker(web, worker, wait_for):
    make_site("toyama"), make_site("naha")
    telegram, garbage = Quake().forecast(), b"\0\xff<garbage"
    with Ingest(web) as ingest:
        assert [ingest.deliver(t) for t in (telegram, telegram, garbage)] == [
            "accepted",
            "duplicate",
            "rejected",
        ]
    wait_for(lambda: Reception.objects.count() == 3)

    assert [(bytes(t.body), bool(t.error)) for t in Telegram.objects.order_by("id")] == [
        (telegram, False),
        (garbage, True),
    ]
    assert [StoredReport.objects.get().report()] == decode(telegram)
    assert set(Decision.objects.values_list("site__code", "action", "reason", "intensity")) == {
        ("toyama", Action.ALERT, Reason.THRESHOLD, 4),
        ("naha", Action.NONE, Reason.BELOW_THRESHOLD, 0),
    }
    assert not UnarchivedRecord.objects.exists()


def test_a_decision_keeps_the_settings_that_it_was_made_under(web, start_worker, wait_for):
    site, quake = make_site(min_intensity="7"), Quake()
    make_site("naha")
    with Display(web, site) as display, Ingest(web) as ingest:
        ingest.deliver(quake.forecast(1))
        Site.objects.filter(code="toyama").update(min_intensity="4", name="Changed")
        display.next("state", lambda state: state["settings"]["name"] == "Changed")
        ingest.deliver(quake.forecast(2))
    start_worker()
    wait_for(lambda: Evaluation.objects.count() == 2)
    decisions = Decision.objects.filter(site=site).order_by("evaluation")
    assert [(d.settings.spec().min_intensity, d.action) for d in decisions] == [("7", 0), ("4", Action.ALERT)]
    assert SiteSettings.objects.count() == 3


def test_locked_tables_delay_the_history_but_no_alert(web, worker, wait_for):
    with Display(web, make_site()) as display, Ingest(web) as ingest, transaction.atomic():
        lock_tables(connection.connection, *connection.introspection.table_names())
        assert ingest.deliver(Quake().forecast()) == "accepted"
        assert display.alerts()
    wait_for(Decision.objects.exists)


def test_export_history_has_what_a_stopped_server_accepted_and_no_worker_archived(web, run_command):
    make_site("toyama"), make_site("naha")
    quake = Quake()
    with Ingest(web) as ingest:
        for telegram in (quake.forecast(1), Quake().forecast(), quake.cancellation(1)):
            ingest.deliver(telegram)
    web.kill()
    for _ in range(2):
        done = run_command(
            "export_history", "--event", quake.event_id, env={"EEWFLEET_DATA": str(web.data_dir)}
        )
        rows = list(csv.DictReader(done.stdout.splitlines()))
        assert [
            (row["site"], row["serial"], row["action"], row["reason"], row["intensity"]) for row in rows
        ] == [
            ("naha", "1", "none", "below_threshold", "0"),
            ("toyama", "1", "alert", "threshold", "4"),
            ("naha", "1", "none", "nothing_to_cancel", ""),
            ("toyama", "1", "cancel", "cancelled", ""),
        ]
