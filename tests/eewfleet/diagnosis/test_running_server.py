import time
from datetime import datetime

import httpx
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from alerts.models import Delivery
from eewfleet.diagnosis.services import missing_servers
from eewfleet.models import FaultChange
from receivers.models import Feed, Telegram
from tests.support.clients import Display, Ingest, display_token, make_site
from tests.support.ntp import ntp_server
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user
from tests.support.processes import free_port
from tests.support.telegrams import Quake


def get(web, path):
    return httpx.get(web.url + path, trust_env=False, timeout=60)


def test_the_probe_passes_unseen_and_the_measured_offset_is_in_every_countdown(start_web, worker, wait_for):
    site = make_site("probe", latitude=35.5, longitude=135.0, accept_test=True)
    with ntp_server(40) as server, Display(web := start_web(EEWFLEET_NTP_SERVERS=server), site) as display:
        wait_for(lambda: get(web, "/readyz").json()["checks"].get("probe") == "ok")
        beat = display.next("heartbeat", lambda beat: "behind NTP" in str(beat.get("health")))
        assert beat["health"]["able"]
        assert datetime.fromisoformat(beat["server_time"]).timestamp() > time.time() + 20
        assert display.first_state["alerts"] == []
    wait_for(lambda: FaultChange.objects.filter(kind="clock").exists())
    assert not (Telegram.objects.exists() or Delivery.objects.exists())


def test_a_dead_feed_fails_readyz_reaches_the_displays_and_is_logged_with_its_recovery(web, worker, wait_for):
    with Display(web, make_site()) as display:
        wait_for(lambda: get(web, "/readyz").status_code == 200)
        feed = Feed.objects.create(name="dead", kind="wolfx", url=f"ws://127.0.0.1:{free_port()}/")
        health = display.next("state", lambda state: not state["health"]["able"])["health"]
        assert [fault["kind"] for fault in health["faults"]] == ["feeds"]
        assert get(web, "/readyz").status_code == 503
        with Ingest(web) as ingest:
            ingest.deliver(b"garbage")
        samples = {
            (sample.name, *sample.labels.values()): sample.value
            for family in text_string_to_metric_families(get(web, "/metrics").text)
            for sample in family.samples
        }
        assert samples["eewfleet_ready",] == samples["eewfleet_feed_up", "dead"] == 0
        assert samples["eewfleet_telegrams_total", "rejected"] == samples["eewfleet_display_sockets",] == 1

        wait_for(lambda: FaultChange.objects.filter(kind="feed").exists())
        feed.delete()
        display.next("state", lambda state: state["health"]["able"])
    wait_for(lambda: FaultChange.objects.filter(kind="feed").count() == 2)
    assert [change.is_recovery for change in FaultChange.objects.filter(kind="feed").order_by("id")] == [
        False,
        True,
    ]


def test_with_no_feed_displays_look_ready_only_while_a_sender_is_connected_to_some_process(start_web):
    web, other = start_web(NEEDS_A_SOURCE="1"), start_web()
    with Display(web, make_site()) as display:

        def health(able):
            return display.next(where=lambda message: message.get("health", {}).get("able") is able)["health"]

        assert [fault["en"] for fault in health(False)["faults"]] == ["Nothing is bringing early warnings."]
        with Ingest(other):
            health(True)
        health(False)
    assert get(web, "/readyz").status_code == 200


def test_a_server_that_has_never_read_its_sites_is_alive_but_not_ready(start_web, tmp_path):
    web = start_web(DATABASE_URL=f"postgres:///none?host={tmp_path}")
    assert (get(web, "/healthz").status_code, get(web, "/readyz").status_code) == (200, 503)
    assert (
        httpx.get(f"{web.url}/x/metrics", headers={"Daphne-Root-Path": "/x"}, trust_env=False).status_code
        != 200
    )


def test_a_second_process_does_not_hide_a_lost_machine():
    origins = ["https://a.example", "https://b.example"]
    assert missing_servers(origins, ["a:1:x", "a:2:y"]) == 1
    assert missing_servers(origins, ["a:1:x", "b:1:y"]) == 0
    assert missing_servers(["http://a.example:1", "http://a.example:2"], ["a:1:x"]) == 1


def test_the_status_pages_show_each_role_its_own_and_never_stand_still(web, new_page):
    toyama, naha = make_site("toyama", area_code=""), make_site("naha")
    display_token(toyama, "<i>lobby</i>"), display_token(naha, "gate")
    with Ingest(web) as ingest:
        ingest.deliver(Quake().forecast(after=600))

    staff, auditor = new_page(), new_page(locale="en")
    sign_in(staff, web, make_user("staff", sites=[toyama]))
    staff.goto(f"{web.url}/status/")
    expect(staff.get_by_text("toyama の表示端末「<i>lobby</i>」が接続していません")).to_be_visible()
    expect(staff.get_by_role("heading", name="報知を信頼できません")).to_be_visible()
    assert "naha" not in staff.content()
    assert_accessible(staff)

    sign_in(auditor, web, make_user("auditor"))
    for path in (
        "/status/faults/",
        "/status/availability/",
        "/login/",
        "/password/",
        "/nothing/",
        "/status/",
    ):
        auditor.goto(web.url + path)
        assert_accessible(auditor)
    expect(auditor.get_by_text("Load the sub-area polygons")).to_be_visible()
    expect(auditor.get_by_text('"gate" of naha is offline')).to_be_visible()
    web.kill()
    expect(auditor.get_by_text("out of date")).to_be_visible()
