"""Who gets a site's page, and that a kiosk gets it without the database."""

import re

import httpx
import pytest
from django.utils import timezone
from websockets.exceptions import InvalidStatus

from alerts.displays.page_files import page_files
from alerts.displays.views import FAILURES_AT_ONCE
from alerts.models import Sound
from forecasts.models import Site
from tests.alerts.displays.sound_files import wav
from tests.support.clients import Display, Socket, bearer, display_token, make_site
from tests.support.people import make_user


def browser_of(web, **options):
    return httpx.Client(base_url=web.url, trust_env=False, timeout=60, **options)


def test_people_see_the_sites_that_they_may(client, db):
    toyama, _ = make_site(), make_site("naha")
    assert client.get("/sites/toyama/").url == "/login/?next=/sites/toyama/"
    assert client.get("/sites/toyama/admission/").status_code == 403

    client.force_login(make_user("staff", sites=[toyama]))
    assert client.get("/sites/toyama/").context["setup"]["mayAct"]
    assert [client.get(f"/sites/{path}/").status_code for path in ("naha", "naha/admission", "%00")] == [
        404
    ] * 3
    assert "no-store" in client.get("/sites/toyama/", headers={"X-Display": "copy"})["Cache-Control"]
    client.force_login(make_user("auditor"))
    assert not client.get("/sites/naha/").context["setup"]["mayAct"]
    Site.objects.update(retired_at=timezone.now())
    assert client.get("/sites/naha/").status_code == 404


def test_a_token_opens_one_site_by_header_cookie_or_subprotocol(web):
    token = display_token(make_site("富山-1"))
    make_site("naha")
    with browser_of(web) as kiosk:
        assert kiosk.get("/sites/富山-1/", headers=bearer("wrong")).status_code == 403
        assert kiosk.get("/sites/富山-1/", headers=bearer(token)).status_code == 200
        assert "Max-Age=34560000" in kiosk.get("/sites/富山-1/admission/").headers["set-cookie"]
        assert kiosk.get("/sites/naha/").status_code == 403
        assert kiosk.get("/sites/naha/", headers=bearer(token)).status_code == 403
        assert kiosk.get("/").status_code == 302

    offered = {"subprotocols": ["eewfleet", token], "origin": "http://other.example"}
    with Socket(f"{web.ws_url}/ws/sites/%E5%AF%8C%E5%B1%B1-1/", **offered) as display:
        assert display.connection.subprotocol == "eewfleet"
        display.send({"type": "ping", "t": 1.5})
        assert display.next("pong")["t"] == 1.5
        display.send({"type": "ping", "t": [1]})
        assert "number" in display.next("error")["detail"]
    with pytest.raises(InvalidStatus):
        Socket(f"{web.ws_url}/ws/sites/naha/", **offered)


def test_only_this_versions_files_may_be_kept(client):
    current = client.get(f"{page_files().folder}display/main.js")
    other = client.get("/static/v/00000000/display/main.js")
    assert (current["Cache-Control"], other["Cache-Control"]) == ("private, max-age=31536000", "no-store")
    assert current.content == other.content
    assert "javascript" in current["Content-Type"]
    assert client.get(f"{page_files().folder}../../manage.py").status_code == 404


def test_failed_pairings_are_throttled_and_good_ones_are_not(web):
    token = display_token(make_site())
    with browser_of(web) as kiosk:
        form = {"csrfmiddlewaretoken": kiosk.get("/pair/").cookies["csrftoken"]}

        def pair(token):
            return kiosk.post("/pair/", data=form | {"token": token}).status_code

        assert {pair(f" {web.url}/pair/#{token}\n") for _ in range(FAILURES_AT_ONCE + 5)} == {302}
        statuses = [pair("") for _ in range(2 * FAILURES_AT_ONCE)]
    assert statuses[:FAILURES_AT_ONCE] == [403] * FAILURES_AT_ONCE
    assert 429 in statuses


@pytest.mark.parametrize("left_signed_in", [False, True])
def test_a_server_without_its_database_serves_a_kiosk_everything(web, wait_for, left_signed_in):
    token = display_token(make_site())
    Sound.objects.create(use="chime", content=wav(1), seconds=1)
    snapshots = [web.data_dir / f"snapshot/{name}.json" for name in ("sounds", "display-tokens", "fleet")]
    wait_for(lambda: all(re.search("chime|toyama", path.read_text()) for path in snapshots), ignoring=OSError)
    cookies = {"sessionid": "left-over-from-whoever-set-the-kiosk-up"} if left_signed_in else {}
    web.stop()
    web.env["DATABASE_URL"] = "postgres://nobody@127.0.0.1:1/none"
    web.start()

    with Display(web, "toyama", token) as display, browser_of(web, cookies=cookies) as kiosk:
        page = kiosk.get("/sites/toyama/", headers=bearer(token))
        assert display.first_state["page"]["version"] in page.text
        assert kiosk.get(f"/sounds/{display.first_state['page']['sounds']['chime']}/").content == wav(1)
        paths = ["/sites/toyama/", "/sites/toyama/admission/", "/static/display/speech/clips.mp3"]
        for path in paths + re.findall(r'"(/static/[^"]+)"', page.text):
            assert kiosk.get(path).status_code == 200, path
        radii = kiosk.get("/fronts/10/").json()
    assert radii["S"][29] == pytest.approx(100, abs=2)
    assert radii["P"][29] > 160
