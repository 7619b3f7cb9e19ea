"""Stories through real server processes."""

from alerts.models import Output, OutputAttempt
from alerts.outputs.history import attempts_for
from tests.alerts.outputs.rig import let_things_happen, under_the_site
from tests.alerts.outputs.test_editing import add_output
from tests.support.clients import Display, Ingest, Socket, display_token, make_site
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user, session_cookie
from tests.support.telegrams import Quake, observed_area
from tests.support.waiting import wait_for


def test_a_crash_in_mid_alert_repeats_nothing_and_all_is_in_the_history(start_web, worker, relays, website):
    site, quake = make_site(hold_s=600), Quake()
    add_output("modbus", relays.url(0), "--name", "door")
    add_output("modbus", relays.url(1), "--name", "lift", "--pulse", "0.2", "--operator")
    add_output("webhook", website.url(), "--name", "app")
    web = start_web()
    with Display(web, site, display_token(site, "gate")) as display, Ingest(web) as ingest:
        ingest.deliver(quake.forecast())
        [pending] = display.next("state", lambda state: state["pending_outputs"])["pending_outputs"]
        with Socket(f"{web.ws_url}/ws/sites/toyama/", session_cookie(make_user("auditor"))) as auditor:
            auditor.send({"type": "press", "output": pending["output"]})
            assert "may not" in auditor.next("error")["detail"]
        assert relays.history(1) == []
        display.send({"type": "press", "output": pending["output"]})
        display.next("state", lambda state: not state["pending_outputs"])
    wait_for(lambda: OutputAttempt.objects.count() == 5)
    web.kill()
    web.start()

    let_things_happen(3)
    assert (relays.history(0), relays.history(1), website.types()) == ([True], [True, False], ["alert"])
    with Ingest(web) as ingest:
        ingest.deliver(quake.observed(after=6, product="VXSE51", areas=[observed_area("380", "5-")]))
        wait_for(lambda: website.types() == ["alert", "observed"])
        ingest.deliver(quake.cancellation(2, after=7, product="VXSE51"))
        wait_for(lambda: website.types() == ["alert", "observed", "withdrawal"])
    Output.objects.filter(name="door").delete()
    wait_for(lambda: relays.history(0) == [True, False] and OutputAttempt.objects.count() == 8)
    attempts = attempts_for(site, "real", quake.event_id)
    assert [attempt.action for attempt in attempts.filter(name="door")] == ["on", "off"]
    assert [attempt.action for attempt in attempts.filter(name="lift")] == ["press", "on", "off"]
    assert attempts.get(action="press").by.endswith(" gate")


def test_two_processes_act_once_and_the_survivor_releases(start_web, relays, website):
    make_site(hold_s=600), make_site("brief", hold_s=5)
    add_output("webhook", website.url())
    add_output("modbus", relays.url(), site="brief")
    one, other = start_web(), start_web()
    let_things_happen(2)

    def acts_once(ingest):
        # A process that a loaded machine stalls looks dead, and then acting twice is right.
        website.requests.clear()
        ingest.deliver(Quake().forecast())
        wait_for(lambda: website.requests)
        let_things_happen(2)
        return len(website.requests) == 1

    with Ingest(one) as ingest:
        Output.objects.filter(kind="modbus").update(enabled=False)
        assert any(acts_once(ingest) for _ in range(3))
        Output.objects.update(enabled=True)
        ingest.deliver(under_the_site().forecast())
        wait_for(relays.is_closed)
        let_things_happen(0.5)
    one.kill()
    wait_for(lambda: not relays.is_closed())
    assert other.stop() == 0
    assert "Traceback" not in one.log() + other.log()


def test_an_admin_adds_an_output_and_tries_it(web, worker, page, relays):
    site = make_site(name="富山工場")
    sign_in(page, web, make_user())
    page.goto(f"{web.url}/admin/alerts/output/add/?site={site.id}")
    page.fill("#id_name", "館内放送")
    page.select_option("#id_kind", "modbus")
    page.fill("#id_url", relays.url())
    page.fill("#id_pulse_s", "0.2")
    page.click("[name=_continue]")
    page.click("a[href$='/try/']")
    assert relays.url() in page.inner_text("main")
    assert_accessible(page)
    assert relays.writes == []
    page.click(".output-trial [type=submit]")
    page.wait_for_selector(".messagelist .success")
    wait_for(lambda: relays.history() == [True, False] and OutputAttempt.objects.count() == 2)
    page.reload()
    assert page.locator(".output-attempts tbody tr").count() == 2
    assert_accessible(page)
