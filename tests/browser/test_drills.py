import re
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from alerts.models import Drill
from eewfleet.demo.sites import demo_sites
from forecasts.models import Site
from tests.alerts.drills.making import make_output
from tests.browser.test_site_admin import assert_accessible as assert_admin_accessible
from tests.support.clients import Display, display_token
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user

PHONE = {"locale": "en-GB", "viewport": {"width": 390, "height": 844}}


@pytest.fixture
def toyama(transactional_db):
    Site.objects.bulk_create(demo_sites())
    Site.objects.update(hold_s=600)
    Site.objects.filter(code="toyama").update(name="<b>富山</b>", accept_test=True)
    return Site.objects.get(code="toyama")


@pytest.fixture
def open_page(new_page):
    """Fails the test on a script error or a breach of the content security policy."""
    faults = []

    def note_breach(line):
        # Axe, which has no address, breaks the policy itself to read the admin's style sheets.
        if "Content Security Policy" in line.text and line.location["url"]:
            faults.append(line.text)

    def open_as(user, web, path, **options):
        page = new_page(**options)
        page.on("pageerror", lambda error: faults.append((page.url, error.message, error.stack)))
        page.on("console", note_breach)
        sign_in(page, web, user)
        page.goto(web.url + path)
        return page

    yield open_as
    assert not faults


def check(page):
    page.wait_for_load_state()
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_a_drill_from_the_map_to_its_results(toyama, start_web, worker, open_page):
    Site.objects.filter(code="niigata").update(accept_training=False)
    display_token(Site.objects.get(code="nanao"), "事務所")
    web, admin = start_web(), make_user()
    display = open_page(make_user("staff", sites=[toyama]), web, "/sites/toyama/")
    page = open_page(admin, web, "/drills/new/")
    page.get_by_label("地図で震源を選ぶ").check()
    expect(page.locator("#epicentre-map canvas")).to_have_count(2)
    page.locator("#epicentre-map").click()
    expect(page.get_by_label("緯度")).to_have_value(re.compile(r"^3\d\.\d\d$"))
    page.get_by_label("緯度").fill("37.5")
    page.get_by_label("経度").fill("137.2")
    page.get_by_label("中部 (8)").check()
    page.get_by_label("拠点を探す").fill("NAHA")
    page.locator("#site-list label:visible").click()
    expect(page.locator("#chosen-count")).to_have_text("9")
    page.get_by_label("拠点を探す").fill("")
    check(page)

    press(page, "届く拠点を確認する")
    press(page, "戻って直す")
    expect(page.locator("#chosen-count")).to_have_text("9")
    press(page, "届く拠点を確認する")
    expect(page.locator("#reached tr", has_text="<b>富山</b>")).to_contain_text("staff")
    expect(page.locator("#reached tr", has_text="nanao")).to_contain_text("オフライン")
    expect(page.locator("#left-out tr", has_text="niigata")).to_contain_text("受けない設定")
    expect(page.locator("#left-out tr", has_text="naha")).to_contain_text("しきい値に届きません")
    check(page)

    press(page, "いま送る")
    expect(display.locator("#mode")).to_contain_text("訓練")
    expect(page.locator("[data-site=toyama]")).to_contain_text(re.compile(r"報知[\s\S]*\d ms"))
    expect(page.locator("[data-site=nanao]")).to_contain_text("表示の確認なし")
    with Display(web, toyama) as kiosk:
        event = {"event_id": Drill.objects.get().event_id, "mode": "training"}
        kiosk.send({"type": "answer", "status": "help", "note": "<i>2階</i>", **event})
        expect(page.locator("#results tbody tr").first).to_contain_text("<i>2階</i>")
    check(page)
    auditor = open_page(make_user("auditor"), web, page.url.removeprefix(web.url), **PHONE)
    expect(auditor.locator("main button")).to_have_count(0)
    check(auditor)

    press(page, "すべての拠点で停止")
    expect(display.locator("#alert-title")).to_contain_text("取消")
    expect(auditor.locator("h1")).to_contain_text("Stopped")
    page.goto(f"{web.url}/drills/")
    check(page)
    web.kill()
    expect(auditor.locator("#stale")).to_be_visible()


def test_a_scheduled_test_a_preview_a_notice_and_the_demo(toyama, start_web, open_page):
    make_output(toyama, "プレス機の停止")
    web, admin = start_web(EEWFLEET_DEMO="1"), make_user()
    tomorrow = f"{timezone.localtime() + timedelta(days=1):%Y-%m-%dT%H:%M}"
    page = open_page(admin, web, "/drills/new/?sites=toyama&mode=test&kind=scenario", **PHONE)
    page.get_by_label("An earthquake that grows").check()
    page.get_by_label("Start (Japan time)").fill(tomorrow)
    check(page)
    press(page, "See who will get it")
    expect(page.locator("#equipment")).to_contain_text("プレス機の停止")
    page.get_by_label("Really drive the equipment").check()
    check(page)
    press(page, "Schedule it")
    expect(page.locator("main")).to_contain_text("This test drives the following equipment")
    check(page)
    press(page, "Call it off")
    expect(page.locator("h1")).to_contain_text("Called off")
    page.get_by_role("link", name="Try settings").click()
    check(page)

    page = open_page(admin, web, f"/admin/forecasts/site/{toyama.id}/change/")
    page.get_by_role("link", name="地震を選んで設定を試す").click()
    page.get_by_label("南海トラフの巨大地震").check()
    page.get_by_label("震度のしきい値").select_option("6-")
    page.locator("summary").click()
    page.get_by_label("報知の条件").select_option("threshold")
    press(page, "どう動くか見る")
    expect(page.locator(".verdicts b")).to_have_text(["報知します", "報知しません"])
    check(page)

    page.goto(f"{web.url}/admin/alerts/notice/add/")
    page.get_by_label("件名").fill("全国訓練")
    page.get_by_label("掲示期限").fill(tomorrow)
    page.get_by_label("参加の確認").select_option("test")
    page.get_by_label("中部").check()
    page.locator("[name=_continue]").click()
    display = open_page(make_user("staff", sites=[toyama]), web, "/sites/toyama/")
    display.locator("#site-name").click()
    press(display, "受けない")
    expect(display.get_by_role("button", name="受けない")).to_have_attribute("aria-pressed", "true")
    page.reload()
    expect(page.locator("#notice-answers tr", has_text="toyama")).to_contain_text("不参加")
    assert_admin_accessible(page)

    page.goto(web.url)
    press(page, "デモの地震を起こす")
    expect(display.locator("#mode")).to_contain_text("訓練")
    expect(display.locator("#seconds")).to_have_text(re.compile(r"\d+"))
