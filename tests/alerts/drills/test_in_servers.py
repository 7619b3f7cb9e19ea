"""Drills and notices through real server processes."""

from datetime import timedelta

from django.db import connection, transaction
from django.utils import timezone

from alerts.drills.results import results_of
from alerts.models import Drill, Evaluation, Notice
from alerts.rules.decisions import Action
from eewfleet.models import ConfigurationChange
from tests.alerts.drills.making import sent
from tests.support.clients import Display, Ingest, Socket, make_site
from tests.support.people import make_user, session_cookie
from tests.support.telegrams import Quake


def test_two_servers_play_a_drill_once_and_stop_it_everywhere(start_web, worker, run_command, wait_for):
    toyama, naha = make_site(accept_test=True, hold_s=600), make_site("naha", accept_test=True, hold_s=600)
    make_site("out")
    overdue = sent(mode="test")
    Drill.objects.update(created_at=timezone.now() - timedelta(minutes=1))
    one, other = start_web(), start_web()
    wait_for(lambda: Drill.objects.get(id=overdue.id).missed)

    with Display(one, toyama) as here, Display(other, toyama) as there, Display(one, naha) as elsewhere:
        assert here.first_state["alerts"] == []
        done = run_command("dispatch", "--mode", "test", "--site", "toyama", "out", "--intensity", "6-")
        assert done.returncode == 0, done.stderr
        assert "out: will not get it" in done.stdout
        drill = Drill.objects.latest("id")
        for display in (here, there):
            [alert] = display.alerts()
            assert (alert["event_id"], alert["mode"], alert["intensity"]) == (drill.event_id, "test", "6-")
            assert alert["revision"] == 1

        assert run_command("dispatch", "--stop").stdout == f"Drill {drill.id} is stopped.\n"
        for display in (here, there):
            assert display.alerts(lambda alerts: alerts[0]["stage"] == "cancelled")[0]["revision"] == 2

        scheduled = sent(mode="test", everywhere=True, at=timezone.now() + timedelta(seconds=5))
        assert [alert["event_id"] for alert in elsewhere.alerts()] == [scheduled.event_id]
        assert timezone.now() >= scheduled.scheduled_for
        here.alerts(lambda alerts: alerts[0]["event_id"] == scheduled.event_id)
        with Ingest(other) as ingest:
            ingest.deliver(Quake().forecast())
        alerts = here.alerts(lambda alerts: alerts[0]["mode"] == "real")
        assert scheduled.event_id not in [alert["event_id"] for alert in alerts]

    wait_for(lambda: Evaluation.objects.filter(report__mode="real").exists())
    wait_for(lambda: results_of(drill).reports == 2)
    assert [(site.code, site.action) for site in results_of(drill).sites] == [
        ("toyama", Action.ALERT),
        ("out", Action.NONE),
    ]


def test_a_notice_is_shown_answered_and_expires(start_web):
    toyama, naha = make_site(group="chubu"), make_site("naha")
    until = timezone.now() + timedelta(hours=1)
    notice = Notice.objects.create(title="訓練", until=until, opt_in="training", groups=["chubu"])
    staff, web = make_user("staff", sites=[toyama]), start_web()
    opt_in, url = {"type": "opt_in", "notice": notice.id, "accept": True}, f"{web.ws_url}/ws/sites/toyama/"

    with Display(web, naha) as other, Socket(url, session_cookie(make_user("auditor"))) as auditor:
        assert other.first_state["notices"] == []
        other.send(opt_in)
        assert "no current notice" in other.next("error")["detail"]
        auditor.send(opt_in)
        assert "may not" in auditor.next("error")["detail"]

    with Socket(url, session_cookie(staff)) as display:
        assert display.next("state")["notices"][0]["opt_in"] == {"mode": "training", "accepted": False}
        display.send(opt_in | {"accept": "yes"})
        assert "bool" in display.next("error")["detail"]
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("LOCK TABLE forecasts_site IN SHARE MODE")
            display.send(opt_in)
            display.send({"type": "ping", "t": 1})
            display.next("pong")
            assert "not saved" in display.next("error")["detail"]

        display.send(opt_in)
        display.next("state", lambda state: state["notices"][0]["opt_in"]["accepted"])
        assert ConfigurationChange.objects.latest("id").author == staff.username
        Notice.objects.update(until=timezone.now() + timedelta(seconds=2))
        display.next("state", lambda state: state["notices"] == [])
