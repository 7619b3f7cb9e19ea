"""What the page makes of each kind of state, with a stand-in at the other end of its socket."""

import pytest
from playwright.sync_api import expect

from tests.support.clients import display_token, make_site
from tests.support.pages import assert_accessible
from tests.support.screens import SPEECH, StandIn, in_seconds

MARKUP = "<i>x</i>"


def alert(event_id="1", **changes):
    source = {
        "name": "能登",
        "latitude": 37.5,
        "longitude": 137.2,
        "depth_km": 10,
        "origin_time": in_seconds(-9),
    }
    usual = {"mode": "real", "stage": "alert", "intensity": "4", "revision": 1, "source": source}
    return {"event_id": event_id, "arrival": in_seconds(60), "ends_at": in_seconds(90), **usual, **changes}


@pytest.fixture
def server(web, screen):
    server = StandIn(screen)
    screen.pair(web.url, display_token(make_site())).ready()
    return server


def test_a_long_period_class_sounds_anew_only_with_an_action(screen, server):
    for changes, shown, chimes in (
        ({}, "能登", 1),
        ({"long_period_class": 2}, "階級2", 1),
        ({"long_period_class": 3, "revision": 2}, "階級3", 2),
    ):
        server.tell(alerts=[alert(**changes)])
        screen["alert"].to_contain_text(shown)
        assert screen.sounds().count("chime") == chimes


def test_labels_and_when_sound_starts_anew(screen, server):
    def chimes_after(*alerts, shown):
        server.tell(alerts=alerts)
        screen["alert"].to_contain_text(shown)
        return screen.sounds().count("chime")

    assert chimes_after(alert(stage="prepare", low_accuracy=True), shown="精度の低い情報") == 0
    screen["figures"].to_be_hidden()
    assert screen.sounds()[:2] == ["notice", "prepare"]
    assert_accessible(screen.page)

    assumed = {"name": "能登", "latitude": 37.5, "longitude": 137.2, "assumed": True}
    plum = alert(revision=2, arrival=None, basis="plum", or_more=True, source=assumed, long_period_class=0)
    assert chimes_after(plum, shown="まもなく到達") == 1
    screen["alert"].to_contain_text("4以上")
    screen["labels"].to_contain_text("階級1未満")
    expect(screen.page.locator(".epicentre")).to_be_visible()
    expect(screen.page.locator(".front-P, .front-S")).to_have_count(0)
    assert {"or_more", "imminent"} < set(screen.sounds())

    # An earlier arrival moves the countdown; a relabelling and a lesser earthquake change only the words.
    first = alert(revision=3, deep=True)
    assert chimes_after(first, shown="深発地震") == 1
    assert screen.sounds().count("count_10") == 1
    warned = first | {"warning": True, "warned_prefectures": ["富山", MARKUP]}
    assert chimes_after(warned, shown=f"この地域に気象庁の警報：富山・{MARKUP}") == 1
    assert chimes_after(warned, alert("2", intensity="3"), shown="別の地震") == 1
    assert chimes_after(warned, alert("2", stage="cancelled"), shown="取消") == 1
    assert "cancelled" not in screen.sounds()
    assert chimes_after(alert("3", intensity="6+", arrival=in_seconds(-1)), warned, shown="到達と推定") == 2
    assert chimes_after(alert("4", intensity=None, mode="test"), shown="不明") == 3
    screen["mode"].to_have_text("試験")
    assert_accessible(screen.page)

    flashing = "getComputedStyle(document.body, '::after').animationName"
    assert screen.page.evaluate(flashing) == "flash"
    screen.page.emulate_media(reduced_motion="reduce")
    assert screen.page.evaluate(flashing) == "none"


def test_health_observation_notices_and_presses(screen, server):
    fault = {"kind": "feed", "ja": f"配信が途絶えています{MARKUP}", "en": "No feed"}
    server.tell(health={"able": False, "faults": [fault]})
    screen["reasons"].to_have_text(fault["ja"])
    screen["able"].to_be_hidden()

    notice = {"id": 7, "title": MARKUP, "body": MARKUP, "until": in_seconds(999)}
    observed = {"event_id": "1", "at": in_seconds(), "name": "能登", "intensity": "5-", "or_more": True}
    server.tell(
        health={"able": True, "faults": [fault]},
        observed=observed | {"basis": "station", "station": MARKUP, "distance_km": 1.23},
        notices=[notice | {"opt_in": {"mode": "training", "accepted": False}}],
        pending_outputs=[{"output": 3, "name": MARKUP, "event_id": "1", "mode": "real"}],
    )
    screen["notes"].to_have_text(fault["ja"])
    screen["observed-intensity"].to_have_text("5弱以上")
    screen["observed-detail"].to_contain_text(f"{MARKUP} (1.2km)")
    assert screen.page.locator("i").count() == 0
    assert_accessible(screen.page)

    server.tell()
    screen.page.click("text=参加する")
    assert screen.has_sent("opt_in") == {"type": "opt_in", "notice": 7, "accept": True}
    expect(screen.page.locator("#notices [aria-pressed=true]")).to_have_text("参加しない")
    server.send({"type": "error", "refused": "opt_in", "detail": "保存できません"})
    screen["cautions"].to_contain_text("保存できません")
    screen.page.click("#outputs button")
    assert screen.has_sent("press") == {"type": "press", "output": 3}

    # A part that cannot be shown is reported, and holds up no alert.
    server.tell(notices=[notice | {"until": "never"}], alerts=[alert()])
    screen["alert"].to_be_visible()
    screen.has_sent("status", lambda status: "page_error" in status["faults"])
    assert "RangeError" in screen.errors.pop()


def test_a_display_tests_itself_alone_until_a_real_alert_comes(screen, server):
    screen.page.click("#open-settings")
    assert_accessible(screen.page)
    screen.page.uncheck("#spoken-countdown")
    screen.page.keyboard.press("Escape")
    screen.page.click("#start-test")
    screen["mode"].to_have_text("試験")
    assert screen.sounds()[:2] == ["test", "chime"]
    assert "arrival" in screen.sounds()
    assert "count_3" not in screen.sounds()
    assert not [message for message in screen.sent if message["type"] == "shown"]

    server.tell(alerts=[alert()])
    screen["mode"].to_be_hidden()
    server.tell(alerts=[])
    screen["idle"].to_be_visible()


def test_a_hidden_tab_in_english_raises_a_notification(web, new_screen):
    screen = new_screen(locale="en-GB", viewport={"width": 390, "height": 844})
    screen.page.add_init_script(
        "Object.defineProperty(document, 'hidden', {value: true}); window.notified = [];"
        "window.Notification = class { static permission = 'granted'; close() {}"
        "  constructor(title) { notified.push(title); } };"
    )
    server = StandIn(screen)
    screen.pair(web.url, display_token(make_site()))
    screen["able"].to_have_text("Able to alert")
    for revision in (1, 2):
        server.tell(alerts=[alert(intensity="5+", revision=revision)])
    screen.has_sent("shown", lambda shown: shown["revision"] == 2)
    screen["action"].to_have_text("Strong shaking: take cover")
    [title] = screen.page.evaluate("notified")
    assert "intensity 5+" in title
    assert screen.has_sent("status")["visible"] is False
    assert screen.page.evaluate("document.documentElement.scrollWidth") == 390


def test_merging_the_states_of_two_servers(screen, server):
    def merged(*rounds):
        return screen.page.evaluate(
            """async (rounds) => {
              const merger = new (await import("/static/display/merge.js")).AlertMerger();
              return rounds.map((sources) => merger.merge(sources, Date.now())).at(-1);
            }""",
            [[{"alerts": alerts, "live": live} for alerts, live in sources] for sources in rounds],
        )

    weak, strong, cancelled = alert(warning=True), alert(intensity="5+"), alert(stage="cancelled")
    [both] = merged([([weak], True), ([strong], False)])
    assert (both["intensity"], both["warning"]) == ("5+", True)
    assert merged([([alert(stage="prepare", intensity="7")], True), ([weak], True)])[0]["intensity"] == "4"
    assert merged([([strong], True), ([cancelled], True)])[0]["stage"] == "cancelled"
    assert merged([([cancelled], True), ([strong], False)], [([], True), ([strong], False)]) == []
    assert merged([([], True), ([alert(ends_at=in_seconds(-1))], False)]) == []
    drill = alert(mode="training", intensity="7")
    assert [each["mode"] for each in merged([([drill], True), ([weak], True)])] == ["real", "training"]


def test_every_clip_decodes_loud_and_whole(screen, server):
    measures = screen.page.evaluate(
        """async (names) => {
          const clips = new (await import("/static/display/clips.js")).Clips(() => {});
          await clips.load();
          return names.map((name) => {
            const { buffer, start, seconds } = clips.get(name);
            const at = (time) => Math.round(time * buffer.sampleRate);
            const samples = buffer.getChannelData(0).slice(at(start), at(start + seconds));
            const rms = (part) => Math.sqrt(part.reduce((sum, x) => sum + x * x, 0) / part.length);
            return [name, seconds, rms(samples), rms(samples.slice(0, 96)), rms(samples.slice(-96))];
          });
        }""",
        [*SPEECH, "chime", "arrival", "notice"],
    )
    for name, seconds, loudness, beginning, end in measures:
        assert 0.25 < seconds < (0.9 if name.startswith("count") else 4), name
        assert 0.1 < loudness < 0.45, name
        assert end < 0.02, name
        assert beginning < 0.02 or name not in SPEECH, name


def test_a_long_period_class_with_no_upper_bound_says_so(screen, server):
    server.tell(alerts=[alert(long_period_class=3, long_period_or_more=True)])
    screen["labels"].to_contain_text("階級3以上")
