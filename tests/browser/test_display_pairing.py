"""A kiosk's life: paired once, upgraded unattended, revoked."""

import time

from django.utils import timezone
from playwright.sync_api import expect

from alerts.models import DisplayToken, Sound
from tests.alerts.displays.sound_files import wav
from tests.support.clients import Ingest, display_token, make_site
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user
from tests.support.screens import RESUME_ONLY_AFTER_A_TAP, Screen, StandIn
from tests.support.telegrams import Quake, area

SKIP_20_S = "() => { const now = performance.now.bind(performance); performance.now = () => now() + 20_000; }"


def test_from_the_admins_link_to_revocation(web, new_screen):
    site, admin, kiosk = make_site(), new_screen().page, new_screen()
    sign_in(admin, web, make_user("admin"))
    admin.goto(f"{web.url}/admin/alerts/displaytoken/add/?site={site.id}")
    admin.click("[name=_save]")
    link, token = admin.inner_text("#pairing-link"), admin.inner_text("#token")

    kiosk.page.goto(f"{web.url}/pair/")
    kiosk.page.fill("#token", "eew_wrong")
    kiosk.page.keyboard.press("Enter")
    expect(kiosk.page.get_by_role("alert")).to_contain_text("誤っている")
    assert_accessible(kiosk.page)

    requests = []
    kiosk.page.on(
        "request", lambda request: requests.append(request.url.partition("#")[0] + str(request.headers))
    )
    kiosk.page.goto(link)
    kiosk.ready()
    [cookie] = [cookie for cookie in kiosk.page.context.cookies() if cookie["value"] == token]
    assert cookie["httpOnly"]
    assert cookie["expires"] > time.time() + 390 * 86400
    assert token not in "".join([*requests, kiosk.page.url, kiosk.page.content(), web.log()])

    DisplayToken.objects.update(revoked_at=timezone.now())
    kiosk["unable"].to_contain_text("登録は取り消されました")
    kiosk["able"].to_be_hidden()
    assert kiosk.page.reload().status == 403
    kiosk["unable"].to_contain_text("速報をお知らせできません")
    assert_accessible(kiosk.page)


def test_an_upgrade_reloads_the_page_only_when_idle_and_when_the_server_answers(web, screen):
    server, loads, asked = StandIn(screen), [], []
    screen.page.add_init_script("Math.random = () => 0")
    screen.pair(web.url, display_token(make_site())).ready()
    screen.page.wait_for_selector("body[data-saved=true]")
    screen.page.on("load", loads.append)
    alert = {"event_id": "1", "mode": "real", "stage": "alert", "intensity": "3", "revision": 1}
    server.tell(page={"version": "next"}, alerts=[alert])
    screen["alert"].to_be_visible()
    screen.page.wait_for_timeout(2000)

    screen.page.route("**/admission/", lambda route: asked.append(route.abort()), times=1)
    server.tell(alerts=[])
    screen.until(lambda: asked)
    screen.page.wait_for_timeout(1000)
    assert loads == []
    screen.page.evaluate(SKIP_20_S)
    screen.until(lambda: server.tell() or loads)
    screen.ready()
    screen["mute"].to_be_hidden()
    screen.page.wait_for_timeout(2000)
    assert len(loads) == 1


def test_a_page_that_needed_a_tap_for_sound_waits_for_one_to_upgrade(web, launch_browser):
    browser = launch_browser("--autoplay-policy=document-user-activation-required")
    token = display_token(make_site())
    screen = Screen(browser.new_page(locale="ja-JP", extra_http_headers={"Authorization": f"Bearer {token}"}))
    server, loads = StandIn(screen), []
    screen.page.add_init_script("Math.random = () => 0")
    screen.page.add_init_script(RESUME_ONLY_AFTER_A_TAP)
    try:
        screen.page.goto(f"{web.url}/sites/toyama/")
        screen.has_sent("status")
        screen.page.click("#mute")
        screen.ready()
        screen.page.on("load", loads.append)
        server.tell(page={"version": "next"})
        screen["upgrade"].to_be_visible()
        screen.page.wait_for_timeout(2000)
        assert loads == []
        server.tell()
        screen.page.click("#upgrade")
        screen.until(lambda: loads)
    finally:
        browser.close()


def test_uploaded_sounds_play_and_a_useless_one_gives_way(web, screen):
    for use, content in (("warning", wav(2)), ("chime", wav(3, loudness=0)), ("arrival", b"RIFF broken")):
        Sound.objects.create(use=use, content=content, seconds=1)
    screen.pair(web.url, display_token(make_site())).ready()
    screen["cautions"].to_contain_text("内蔵の音を使います")
    quake = Quake(latitude=38.6, magnitude=8.0)
    with Ingest(web) as ingest:
        ingest.deliver(quake.forecast(areas=[area("390", "6-", warning=True)]))
        screen["alert"].to_be_visible()
        assert screen.sounds()[0] == "chime"
        assert "arrival" in screen.sounds()
        assert "upload of 2 s" not in screen.sounds()
        ingest.deliver(quake.warning(areas=[area("380", "5-", warning=True)]))
    screen.until(lambda: "upload of 2 s" in screen.sounds(), screen.sounds)
