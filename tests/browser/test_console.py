import json
import re
import signal
import time
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from alerts.models import Handling
from forecasts.models import Site
from receivers.reports import JST
from tests.alerts.drills.making import make_output
from tests.alerts.outputs.devices import Relays
from tests.support.clients import TOYAMA, Display, Ingest, display_token, make_site
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user
from tests.support.telegrams import Quake, observed_area


@pytest.fixture
def open_console(new_page):
    """Fails the test on a script error, or on any request that would leave the server."""
    faults = []

    def open_page(web, user, **options):
        page = new_page(**options)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.context.route(
            lambda url: not url.startswith(web.url),
            lambda route: faults.append(route.request.url) or route.abort(),
        )
        sign_in(page, web, user)
        page.goto(web.url)
        expect(page.locator("#console")).to_have_attribute("data-link", re.compile("live|unable"))
        return page

    yield open_page
    assert not faults


def row(page, code):
    return page.locator(f"#list [data-site='{code}']")


def names(page):
    return page.locator("#list .name")


def test_an_earthquake_from_forecast_to_inspection(start_web, worker, open_console, wait_for):
    toyama = make_site(name="<b>富山</b>", group="中部", hold_s=600)
    make_site("naha", name="那覇", accept_training=True, hold_s=600)
    osaka = make_site(
        "osaka", name="大阪", latitude=34.7, longitude=135.5, area_code="520", min_intensity="6-"
    )
    display_token(osaka)
    web = start_web()
    page = open_console(web, make_user())
    auditor = open_console(web, make_user("auditor"), locale="en-GB", viewport={"width": 390, "height": 844})
    expect(names(page)).to_have_text(["大阪", "<b>富山</b>", "那覇"])
    expect(row(page, "osaka")).to_contain_text("オフライン")
    assert_accessible(page)

    quake, drill = Quake(), Quake(mode="training", latitude=26.3, longitude=127.8, name="沖縄本島近海")
    subject = {"event_id": quake.event_id, "mode": "real"}
    with Display(web, toyama) as display, Ingest(web) as ingest:
        ingest.deliver(drill.forecast())
        ingest.deliver(quake.forecast())
        expect(names(page)).to_have_text(["<b>富山</b>", "那覇", "大阪"])
        expect(page.locator("#earthquakes li")).to_have_text(
            [re.compile("^4.*能登半島沖"), re.compile("^訓練")]
        )
        expect(row(page, "naha")).to_contain_text("訓練")
        expect(row(page, "osaka")).to_contain_text(re.compile("2予想.*報知なし"))
        expect(page.locator(".epicentre")).to_have_count(2)
        expect(page.locator(".front-P")).to_have_count(2)
        expect(row(page, "toyama")).to_contain_text("表示未確認")

        display.send({"type": "shown", **subject, "revision": 1, "sounded": False})
        display.send({"type": "answer", **subject, "status": "help", "note": "<i>停電</i>"})
        display.send({"type": "status", "sound": False, "visible": True, "faults": []})
        expect(row(page, "toyama")).to_contain_text(
            re.compile("<i>停電</i>.*支援要請.*表示済み 1/1.*音が出ません")
        )
        expect(page).to_have_title(re.compile("地震 能登半島沖 支援要請 1"))
        ingest.deliver(quake.observed(after=6, areas=[observed_area("380", "4"), observed_area("520", "5+")]))
        aftershock = Quake(latitude=35.0, longitude=135.5, magnitude=3.0)
        ingest.deliver(aftershock.observed(after=6, areas=[observed_area("520", "1")]))

    for viewer in (page, auditor):
        viewer.click("[data-view=inspect]")
        expect(names(viewer)).to_have_text(["<b>富山</b>", "大阪"])
        names(viewer).first.click()
        expect(viewer.locator("#detail blockquote")).to_have_text("<i>停電</i>")
        assert_accessible(viewer)
    expect(auditor.locator("[data-request]")).to_have_count(0)
    assert auditor.evaluate("document.documentElement.scrollWidth") == 390
    expect(page.get_by_role("link", name="表示画面を開く")).to_have_attribute("href", "/sites/toyama/")
    row(page, "toyama").get_by_role("button", name="対応済みにする").click()
    expect(names(auditor)).to_have_text(["大阪", "<b>富山</b>"])
    wait_for(Handling.objects.exists)


def test_it_goes_by_the_server_s_clock_and_never_looks_alive_when_it_is_not(start_web, open_console):
    make_site(hold_s=600, min_intensity="1")
    web, user = start_web(), make_user()
    page = open_console(web, user)
    page.clock.set_system_time(datetime.now(JST) - timedelta(minutes=7))
    page.reload()
    with Ingest(web) as ingest, Display(web, Site.objects.get()) as display:
        ingest.deliver(Quake(latitude=33, longitude=132, magnitude=8.5).forecast())
        arrival = datetime.fromisoformat(display.alerts()[0]["arrival"]).timestamp()
    seconds = row(page, "toyama").locator(".left b")
    expect(seconds).to_have_text(re.compile(r"\d+"))
    assert abs(int(seconds.inner_text()) - (arrival - time.time())) < 30

    web.process.send_signal(signal.SIGSTOP)  # The socket stays open, and says nothing.
    expect(page.locator("#trouble")).to_contain_text("サーバーに接続できません")
    expect(page.locator("#clock")).to_have_text("--:--:--")
    expect(seconds).to_have_text("")
    expect(page).to_have_title(re.compile("^未接続"))
    assert_accessible(page)

    web.kill()
    make_site("naha")
    web.start()
    expect(names(page)).to_have_text(["Toyama", "Naha"])
    expect(page.locator("#earthquakes")).to_contain_text("1拠点で報知中")
    expect(page.locator("#clock")).to_have_text(re.compile(r"\d\d:\d\d:\d\d"))

    user.is_active = False
    user.save()
    expect(page.get_by_role("link", name="ログインする")).to_be_visible()


@pytest.fixture
def relays():
    yield (device := Relays().start())
    device.discard()


def test_the_demo_s_button_plays_a_drill_and_a_waiting_output_is_pressed(
    start_web, worker, relays, open_console, wait_for
):
    site = make_site(hold_s=600, accept_training=True, min_intensity="1")
    make_output(site, "エレベーター", relays.url(), operator=True)
    web = start_web(EEWFLEET_DEMO="1")
    staff, admin = open_console(web, make_user("staff", sites=[site])), open_console(web, make_user())
    expect(staff.locator("#demo")).to_have_count(0)
    admin.get_by_role("button", name="デモの地震").click()
    expect(staff.locator("#earthquakes li")).to_have_text(re.compile("^訓練.*1拠点で報知中"))
    expect(staff.locator("[data-view=alerting]")).to_have_class("drill")

    with Ingest(web) as ingest:
        ingest.deliver(Quake().forecast())
    button = row(staff, "toyama").get_by_role("button", name="作動：エレベーター")
    expect(button).to_be_visible()
    assert not relays.is_closed()
    button.click()
    wait_for(relays.is_closed)
    expect(admin.locator("[data-view=press] b")).to_have_text("0")


def test_from_an_empty_installation_to_ten_thousand_sites(web, open_console):
    page = open_console(web, make_user())
    expect(page.get_by_role("link", name="拠点を登録する")).to_be_visible()
    assert_accessible(page)
    staff = open_console(web, make_user("staff", groups=["G7"]))
    expect(staff.locator("#empty")).to_contain_text("管理者に")

    Site.objects.bulk_create(
        Site(code=f"s{n}", name=f"ストア{n}", group=f"G{n % 100}", **TOYAMA | {"latitude": 33 + n / 2000})
        for n in range(10_000)
    )
    expect(page.locator("#caption")).to_contain_text("10,000拠点")
    expect(staff.locator("#caption")).to_contain_text("100拠点")
    page.locator("#list").evaluate("list => list.scrollTop = list.scrollHeight")
    expect(row(page, "s9999")).to_be_in_viewport()
    assert names(page).count() < 30
    page.select_option("#group", "G7")
    page.fill("#search", "すとあ９９０")
    expect(names(page)).to_have_text(["ストア9907"])
    page.reload()
    expect(page.locator("#caption")).to_contain_text("100拠点")


def test_a_marker_opens_its_site_and_tiles_are_asked_for_only_once_switched_on(web, open_console):
    make_site()
    page, tiles = open_console(web, make_user()), []
    expect(names(page)).to_have_count(1)
    page.locator("#fleet-map").click()  # The map centres on its only site.
    expect(page.locator("#detail-name")).to_have_text("Toyama")

    page.route("https://cyberjapandata.gsi.go.jp/**", lambda route: tiles.append(route) or route.abort())
    with page.expect_event("requestfailed"):
        page.get_by_label("地理院地図").check()
    assert tiles
    expect(page.get_by_role("link", name="地理院タイル")).to_be_visible()


def test_a_system_that_cannot_alert_says_why(web, open_console):
    page = open_console(web, make_user(), locale="en-GB")
    health = {"able": False, "faults": [{"kind": "feeds", "ja": "停止", "en": "Every feed is down."}]}
    state = {"type": "state", "server_time": datetime.now(JST).isoformat(), "sites": [], "health": health}
    page.route_web_socket("**/ws/fleet/", lambda socket: socket.send(json.dumps(state)))
    page.reload()
    expect(page.locator("#trouble")).to_contain_text("cannot alert at present. Every feed is down.")
