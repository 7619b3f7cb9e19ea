"""A display never looks alive when it is not, and loses no alert that it could have had."""

from alerts.models import Answer
from tests.support.clients import Ingest, display_token, make_site
from tests.support.line import Line
from tests.support.pages import assert_accessible
from tests.support.screens import RESUME_ONLY_AFTER_A_TAP, Screen
from tests.support.telegrams import Quake

# Until its speech is decoded, a page repeats the chime, as often as a busy machine leaves it time for.
SPEECH_BEFORE_STATE = """
  const { set } = Object.getOwnPropertyDescriptor(WebSocket.prototype, "onmessage");
  Object.defineProperty(WebSocket.prototype, "onmessage", {
    set(listener) {
      const deliver = (event) => (window.decoded ? listener(event) : setTimeout(deliver, 50, event));
      set.call(this, listener && deliver);
    },
  });
"""


def test_cut_and_stalled_lines_show_and_a_running_alert_sounds_once(web, screen):
    with Line(web) as line, Ingest(web) as ingest:
        screen.pair(line.url, display_token(make_site(hold_s=300))).ready()
        line.cut()
        screen["unable"].to_contain_text("サーバーに接続できません")
        screen["time"].to_be_hidden()
        assert_accessible(screen.page)

        ingest.deliver(Quake().forecast())
        line.restore()
        screen["alert"].to_be_visible()
        screen["unable"].to_be_hidden()
        assert screen.sounds().count("chime") == 1

        line.stall()
        screen["unable"].to_be_visible()
        screen["unable"].to_contain_text("応答が途絶えました")
        screen["alert"].to_be_visible()
        line.restore()
        screen["unable"].to_be_hidden()
        screen.has_sent("status", lambda status: "silent_socket" in status["faults"])
    assert screen.sounds().count("chime") == 1


def test_a_server_restart_does_not_sound_anew_but_a_reload_does(web, screen):
    screen.pair(web.url, display_token(make_site(hold_s=300))).ready()
    with Ingest(web) as ingest:
        ingest.deliver(Quake().forecast())
    screen["alert"].to_be_visible()
    web.kill()
    screen["unable"].to_be_visible()
    screen["alert"].to_be_visible()
    web.start()
    screen["unable"].to_be_hidden()
    screen["alert"].to_be_visible()
    assert screen.sounds().count("chime") == 1

    screen.page.add_init_script(SPEECH_BEFORE_STATE)
    screen.page.reload()
    screen.until(lambda: "intensity_4" in screen.sounds(), screen.sounds)
    assert screen.sounds()[:3] == ["chime", "earthquake", "intensity_4"]


def test_blocked_audio_shows_and_a_tap_sounds_the_running_alert(web, launch_browser):
    browser = launch_browser("--autoplay-policy=document-user-activation-required")
    token = display_token(make_site(hold_s=300))
    screen = Screen(browser.new_page(locale="ja-JP", extra_http_headers={"Authorization": f"Bearer {token}"}))
    try:
        screen.page.add_init_script(RESUME_ONLY_AFTER_A_TAP)
        screen.page.goto(f"{web.url}/sites/toyama/")
        # Until the page has started, nothing may look into it: Playwright's every look counts as a gesture.
        assert screen.has_sent("status")["sound"] is False
        screen["mute"].to_be_visible()
        screen["able"].to_have_text("画面でのみお知らせできます")
        assert_accessible(screen.page)
        with Ingest(web) as ingest:
            ingest.deliver(Quake().forecast())
        assert screen.has_sent("shown")["sounded"] is False
        screen["mute"].to_be_visible()
        assert screen.sounds() == []

        screen.page.click("#action")
        screen["mute"].to_be_hidden()
        screen.has_sent("status", lambda status: status["sound"])
        assert screen.sounds()[0] == "chime"
    finally:
        browser.close()


def test_with_two_servers_losing_one_loses_no_alert_and_doubles_no_sound(start_web, screen):
    own, other = start_web(), start_web()
    own.stop()
    own.env["EEWFLEET_SERVERS"] = f"{own.url},http://localhost:{other.port}"
    own.start()
    screen.pair(own.url, display_token(make_site(hold_s=300))).ready()
    quake = Quake()
    with Ingest(own) as first, Ingest(other) as second:
        for ingest in (first, second):
            ingest.deliver(quake.forecast())
        screen.until(lambda: sum(message["type"] == "shown" for message in screen.sent) == 2)
        assert screen.sounds().count("chime") == 1

        own.kill()
        screen.has_sent("status", lambda status: "server_lost" in status["faults"])
        screen["unable"].to_be_hidden()
        second.deliver(quake.forecast(2, magnitude=7.9))
        screen["intensity"].to_have_attribute("data-intensity", "6-")
        assert screen.sounds().count("chime") == 2
        second.deliver(quake.cancellation(2))
        screen["action"].to_have_text("速報は取り消されました")
    other.kill()
    screen["unable"].to_be_visible()
    assert screen.sounds().count("cancelled") == 1


def test_an_answer_given_offline_arrives_even_after_a_reload(web, worker, screen, wait_for):
    note = "<b>2階</b>で けが人"
    with Line(web) as line:
        screen.pair(line.url, display_token(make_site(hold_s=2))).ready()
        with Ingest(web) as ingest:
            ingest.deliver(Quake(latitude=36.7).forecast())
        screen["answer"].to_be_visible()
        assert_accessible(screen.page)
        line.cut()
        screen["unable"].to_be_visible()
        screen.page.fill("#note", note)
        screen.page.click("#answer-help")
        screen["answer-state"].to_contain_text("まだ届いていません")

        address = screen.page.url
        screen.page.goto("about:blank")
        line.restore()
        screen.page.goto(address)
        screen["answer-state"].to_contain_text(f"報告済み · {note}")
    assert wait_for(lambda: list(Answer.objects.values_list("status", "note"))) == [("help", note)]


def test_a_page_whose_script_stops_or_never_loads_says_so(web, screen):
    screen.page.route("**/link.js", lambda route: route.abort(), times=1)
    screen.pair(web.url, display_token(make_site()))
    screen["unable"].to_be_visible()
    screen.ready()
    [error] = screen.errors
    assert "main.js" in error
    screen.errors.clear()

    sign = "stopped.getAnimations()[0]"
    assert screen.page.evaluate(f"{sign}.effect.getTiming().delay") == 12_000
    screen.page.evaluate(f"{sign}.currentTime = 13_000")
    screen["stopped"].to_be_hidden()
    screen.page.evaluate(f"Array.prototype.sort = null; {sign}.playbackRate = 12")
    screen.until(lambda: screen.page.evaluate("getComputedStyle(stopped).visibility") == "visible")
    screen.page.goto("about:blank")
    screen.errors.clear()
