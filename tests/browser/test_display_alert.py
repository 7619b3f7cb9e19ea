"""From a telegram to a screen and a loudspeaker, through a real server."""

import re
import time
from datetime import datetime

import pytest
from playwright.sync_api import expect

from alerts.models import Installation
from tests.support.clients import Display, Ingest, display_token, make_site
from tests.support.corpus import corpus_dir
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user
from tests.support.telegrams import Quake, area, retimed

MARKUP = '<img src=x onerror="alert(1)">&amp;'
#: Some 55 s from Toyama, so that a slow machine still finds the countdown running.
FAR = {"latitude": 38.6, "longitude": 137.2, "magnitude": 7.6}


def first_noto_report():
    return retimed(min((corpus_dir() / "jma-xml/real-20240101161010-noto").glob("VXSE45*")).read_bytes())


@pytest.mark.parametrize("telegram", [first_noto_report, lambda: Quake().forecast()], ids=["noto", "made-up"])
def test_toyama_counts_down_and_naha_stays_calm(web, new_screen, telegram):
    telegram()
    toyama, naha = (
        new_screen().pair(web.url, display_token(make_site(c))).ready() for c in ("toyama", "naha")
    )
    with Ingest(web) as ingest:
        assert ingest.deliver(telegram()) == "accepted"

    toyama["seconds"].to_have_text(re.compile(r"^\d+$"))
    first = int(toyama.page.inner_text("#seconds"))
    toyama.until(lambda: int(toyama.page.text_content("#seconds") or 0) < first)
    toyama["intensity"].to_have_attribute("data-intensity", re.compile("[3-5]"))
    expect(toyama.page.locator(".front-S")).to_be_visible()
    assert toyama.sounds()[0] == "chime"
    assert toyama.has_sent("shown")["sounded"]
    naha["able"].to_be_visible()
    naha["alert"].to_be_hidden()
    assert naha.sounds() == []


def test_an_earthquake_from_first_report_to_cancellation(web, screen):
    Installation.objects.create(licence_holder=MARKUP, licence_number="第1号")
    site, quake = make_site(name=MARKUP), Quake(**FAR, name=MARKUP)
    sign_in(screen.page, web, make_user("staff", sites=[site]))
    screen.page.goto(f"{web.url}/sites/toyama/")
    screen.ready()
    screen["site-name"].to_have_text(MARKUP)
    screen["licence"].to_contain_text(f"{MARKUP} 第1号")
    assert_accessible(screen.page)

    with Ingest(web) as ingest:
        ingest.deliver(quake.forecast(1))
        screen["alert-title"].to_have_text("緊急地震速報（予報）")
        screen["source"].to_contain_text(MARKUP)
        screen["announcement"].to_contain_text("予想震度4")
        assert "警報" not in screen.page.inner_text("body")
        assert screen.sounds()[:3] == ["chime", "earthquake", "intensity_4"]
        assert_accessible(screen.page)

        ingest.deliver(quake.forecast(2, areas=[area("390", "6+", warning=True, prefecture="石川")]))
        screen["warning"].to_contain_text("他の地域に気象庁の警報")
        assert screen.sounds().count("chime") == 1

        ingest.deliver(quake.warning(areas=[area("380", "5-", warning=True)]))
        screen["alert-title"].to_have_text("緊急地震速報（警報）")
        screen["warning"].to_contain_text("この地域に気象庁の警報")
        assert (screen.sounds().count("chime"), screen.sounds().count("warning")) == (2, 1)
        assert_accessible(screen.page)

        ingest.deliver(quake.cancellation(2))
    screen["action"].to_have_text("速報は取り消されました")
    screen["source"].to_contain_text(MARKUP)
    screen["figures"].to_be_hidden()
    screen["map-panel"].to_be_hidden()
    assert screen.sounds()[-2:] == ["notice", "cancelled"]
    assert [message["revision"] for message in screen.sent if message["type"] == "shown"] == [1, 2, 3]
    assert screen.page.locator("img[src=x]").count() == 0


def test_the_countdown_goes_by_the_server_whatever_the_pc_clock_does(web, screen):
    screen.page.add_init_script(
        "window.skew = -300_000; const now = Date.now; Date.now = () => now() + skew;"
        "window.slept = 0; const running = performance.now.bind(performance);"
        "performance.now = () => running() - slept;"
    )
    site = make_site()
    screen.pair(web.url, display_token(site)).ready()
    screen["cautions"].to_contain_text("時計が5分ずれています")
    screen.has_sent("status", lambda status: "clock" in status["faults"])
    with Display(web, site) as listener, Ingest(web) as ingest:
        ingest.deliver(Quake(**FAR).forecast())
        arrival = datetime.fromisoformat(listener.alerts()[0]["arrival"]).timestamp()

    def is_right():
        shown = int(screen.page.inner_text("#seconds"))
        return abs(shown - 0.5 - (arrival - time.time())) < 1

    screen["seconds"].to_be_visible()
    screen.until(is_right)
    cues = dict(screen.cues())
    assert cues["arrival"] == pytest.approx(arrival, abs=1)
    assert [cues["arrival"] - cues[f"count_{n}"] for n in range(1, 11)] == pytest.approx(
        range(1, 11), abs=0.3
    )

    # The PC's clock steps, and the monotonic one loses time, as it does in sleep.
    screen.page.evaluate("skew = 420_000; slept = 600_000")
    screen.page.wait_for_timeout(500)
    screen.until(is_right)
    assert screen.sounds().count("chime") == 1
    assert screen.sounds().count("arrival") == 1


def test_a_drill_says_so_first_and_a_profile_without_numbers_has_none(web, screen):
    site = make_site(profile="staff_broadcast", accept_training=True)
    screen.pair(web.url, display_token(site)).ready()
    with Ingest(web) as ingest:
        ingest.deliver(Quake(**FAR, mode="training").forecast())
        screen["mode"].to_have_text("訓練")
        assert screen.page.title().startswith("【訓練】")
        assert screen.sounds()[:2] == ["training", "chime"]
        assert screen.sounds().count("training") > 2
        assert_accessible(screen.page)

        ingest.deliver(Quake(**FAR).forecast(areas=[area("380", "5+", warning=True, long_period_class=3)]))
    screen["mode"].to_be_hidden()
    screen["action"].to_have_text("強い揺れに警戒")
    screen["labels"].to_contain_text("長く大きな揺れ")
    assert not re.search(r"\d|震度", screen.page.inner_text("body") + screen.page.title())
    sounds = screen.sounds()
    real = sounds[len(sounds) - sounds[::-1].index("chime") :]
    assert real[:2] == ["warning", "strong"]
    assert "training" not in real
    assert not [name for name in sounds if name.startswith(("intensity", "count"))]


def test_the_alert_needs_neither_the_map_nor_the_speech(web, screen):
    screen.page.route(re.compile("leaflet|/map/|/speech/"), lambda route: route.abort())
    screen.pair(web.url, display_token(make_site()))
    screen["cautions"].to_contain_text("チャイムだけ")
    with Ingest(web) as ingest:
        ingest.deliver(Quake(**FAR).forecast())
    screen["seconds"].to_be_visible()
    screen["map-panel"].to_be_hidden()
    assert set(screen.sounds()) == {"chime", "arrival"}
    assert screen.sounds().count("chime") > 2
