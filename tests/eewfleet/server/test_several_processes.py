from alerts.models import Decision
from receivers.models import Reception, Telegram
from tests.support.clients import Display, Ingest, display_token, ingest_token, make_site
from tests.support.telegrams import Quake


def test_each_process_alerts_its_own_displays_and_the_history_has_one_record(start_web, worker, wait_for):
    site, quake = make_site(), Quake()
    first, second = start_web(), start_web()
    with Display(second, site) as display, Ingest(first) as one, Ingest(second) as two:
        assert one.deliver(quake.forecast()) == "accepted"
        assert display.alerts()[0]["intensity"] == "4"
        assert two.deliver(quake.forecast()) == "duplicate"
    wait_for(lambda: Reception.objects.count() == 2)
    assert (Telegram.objects.count(), Decision.objects.count()) == (1, 1)


def test_a_process_that_starts_during_an_earthquake_is_brought_up_to_date(start_web):
    site, running, cancelled = make_site(hold_s=600), Quake(), Quake()
    with Ingest(start_web()) as ingest:
        for telegram in (cancelled.forecast(), running.forecast(), cancelled.cancellation()):
            ingest.deliver(telegram)
    with Display(start_web(), site) as display:
        alerts = display.first_state["alerts"] or display.alerts()
    assert [(a["event_id"], a["stage"]) for a in alerts] == [
        (running.event_id, "alert"),
        (cancelled.event_id, "cancelled"),
    ]


def test_the_processes_of_one_machine_reach_each_other_without_redis(start_web, tmp_path):
    site = make_site()
    cut_off = {"EEWFLEET_DATA": str(tmp_path), "REDIS_URL": f"unix://{tmp_path}/none"}
    with Display(start_web(**cut_off), site) as display, Ingest(start_web(**cut_off)) as ingest:
        assert ingest.deliver(Quake().forecast()) == "accepted"
        assert display.alerts()


def test_after_kill_9_with_no_database_and_a_torn_journal_the_alert_is_back_unchanged(start_web, tmp_path):
    tokens, quake = (display_token(make_site(hold_s=600)), ingest_token()), Quake()
    web = start_web()
    with Display(web, "toyama", tokens[0]) as display, Ingest(web, tokens[1]) as ingest:
        ingest.deliver(quake.forecast(2))
        before = display.alerts()
    web.kill()
    [segment] = (web.data_dir / "journal").iterdir()
    segment.write_bytes(segment.read_bytes() + segment.read_bytes()[:40])

    web = start_web(EEWFLEET_DATA=str(web.data_dir), DATABASE_URL=f"postgres:///none?host={tmp_path}")
    with Display(web, "toyama", tokens[0]) as display, Ingest(web, tokens[1]) as ingest:
        assert display.first_state["alerts"] == before
        assert ingest.deliver(quake.forecast(2)) == "duplicate"
        assert ingest.deliver(quake.forecast(3, magnitude=8.0)) == "accepted"
        assert display.alerts(lambda alerts: alerts != before)[0]["revision"] == 2
