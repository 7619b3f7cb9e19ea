import pytest
from playwright.sync_api import expect

from alerts.history.links import event_url
from alerts.models import Decision
from receivers.models import Telegram
from tests.alerts.history.archive import Archive, attempt, confirm, felt, load_stations, past_quake
from tests.support.clients import Display, make_site
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user
from tests.support.telegrams import area

QUAKE = past_quake(event_id="2025/03?01")
EVENT = event_url("real", QUAKE.event_id)


@pytest.fixture
def site(transactional_db):
    site = make_site(name="富山工場 <b>", group="北陸")
    make_site("naha"), make_site("nagano", latitude=36.65, longitude=138.18, area_code="420")
    load_stations()
    archive, missed = Archive(), past_quake(2, magnitude=5.0, name="富山湾")
    archive.receive(QUAKE.forecast(1, magnitude=5.0), QUAKE.forecast(2, after=9))
    archive.receive(QUAKE.forecast(3, after=14, magnitude=7.3, areas=[area("380", "5-", warning=True)]))
    archive.receive(felt(QUAKE, "5+"), missed.forecast(), felt(missed, "3"), b"<garbage")
    confirm(QUAKE, site, 0.08)
    attempt(site, QUAKE.at(9), event_id=QUAKE.event_id, name="エレベーター最寄り階停止")
    attempt(site, QUAKE.at(90), action="off", succeeded=False, detail="no answer from 192.0.2.10 within 2 s")
    attempt(site, QUAKE.at(900), mode="test", event_id="trial-0a0b0c0d", by="user:sato")
    return site


def open_as_admin(new_page, web, **options):
    page, faults = new_page(**options), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    sign_in(page, web, make_user("admin"))
    return page, faults


@pytest.mark.parametrize(("locale", "width"), [("ja-JP", 1280), ("en-GB", 390)])
def test_every_page_is_accessible_and_fits(site, web, new_page, locale, width):
    page, faults = open_as_admin(new_page, web, locale=locale, viewport={"width": width, "height": 800})
    paths = ("", "accuracy/?by=site", "corrections/", "sites/toyama/what-if/?min_intensity=2", "telegrams/")
    for address in [
        *(f"/history/{path}" for path in (*paths, "sites/toyama/outputs/")),
        f"/history/telegrams/{Telegram.objects.earliest('id').id}/",
        *(EVENT, f"{EVENT}sites/toyama/", EVENT.replace("events", "replay")),
    ]:
        assert page.goto(web.url + address).ok
        if page.locator("#map").count():
            expect(page.locator("#map")).to_have_attribute("data-sites", "2")
        assert_accessible(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, address
    assert not faults


def test_an_auditor_finds_an_event_and_replays_it_without_alerting_anyone(site, web, new_page):
    page, faults = open_as_admin(new_page, web, locale="en-GB")
    decisions = Decision.objects.count()
    with Display(web, site) as display:
        page.goto(f"{web.url}/history/")
        page.get_by_label("Epicentre or id").fill("能登")
        page.get_by_role("button", name="Filter").click()
        page.get_by_role("link", name="能登半島沖").click()
        page.get_by_role("link", name=site.name).click()
        page.get_by_role("link", name="Replay").click()

        slider, panel = page.get_by_role("slider"), page.locator("#site")
        for seconds, shown in (
            ("6", "No alert"),
            ("10", "Alerted The forecast intensity"),
            ("30", "Arrived"),
        ):
            slider.fill(seconds)
            expect(panel).to_contain_text(shown)
        slider.fill("15")
        expect(panel.locator(".screen")).to_have_text("5- 11 s")
        expect(panel.get_by_role("heading")).to_have_text(site.name)
        expect(page.locator("#report")).to_have_text("Forecast #3 · 能登半島沖 · M7.3")
        page.get_by_label("Speed").select_option("16")
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#clock")).to_contain_text("+60.0 s")

        assert display.next("heartbeat")
        with Display(web, site) as afresh:
            assert afresh.first_state["alerts"] == []
    assert (Decision.objects.count(), faults) == (decisions, [])
