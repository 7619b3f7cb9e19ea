"""What a display does when it cannot be sure, on a page clock that the test moves."""

import json

import pytest

from tests.browser.test_display_states import alert
from tests.support.clients import display_token, make_site
from tests.support.screens import ABLE, StandIn, in_seconds

#: The page's monotonic clock stands still at `clockMs`, and its WebSockets count what they have delivered.
HELD_CLOCK = """
  window.clockMs = 1000;
  window.delivered = 0;
  performance.now = () => clockMs;
  const { parse } = JSON;
  JSON.parse = (text) => ((delivered += String(text).includes('"server_time"')), parse(text));
"""
#: Whether it says that it is able, a few ticks after so many milliseconds have passed.
ABLE_AFTER = """async (milliseconds) => {
  clockMs += milliseconds;
  for (let tick = 0; tick < 2; tick++) await new Promise((done) => setTimeout(done, 200));
  return document.getElementById("able").checkVisibility();
}"""


@pytest.fixture
def server(web, screen):
    server = StandIn(screen)
    screen.page.add_init_script(HELD_CLOCK)
    screen.pair(web.url, display_token(make_site())).ready()
    return server


def able_after(screen, milliseconds):
    return screen.page.evaluate(ABLE_AFTER, milliseconds)


def send_and_wait(screen, server, message):
    before = screen.page.evaluate("delivered")
    server.send(message)
    screen.until(lambda: screen.page.evaluate("delivered") > before)


def reconnect(screen):
    screen.until(lambda: able_after(screen, 1000))


def test_a_closed_line_shows_at_once_and_a_silent_one_after_10_seconds(screen, server):
    def statuses():
        return sum(message["type"] == "status" for message in screen.sent)

    for _ in range(3):
        assert able_after(screen, 4000)
        before = statuses()
        send_and_wait(screen, server, {"type": "heartbeat", "health": ABLE})
        screen.until(lambda before=before: statuses() > before)
    assert able_after(screen, 9999)
    assert not able_after(screen, 1)
    screen["unable"].to_contain_text("応答が途絶えました")
    screen["time"].to_be_hidden()

    reconnect(screen)
    server.close()
    # The page's clock stands still, so no time limit can be what shows it.
    screen["unable"].to_contain_text("サーバーに接続できません")
    screen["time"].to_be_hidden()
    assert screen.sounds() == []


def test_a_server_that_says_too_little_or_nonsense_is_not_believed(screen, server):
    for health in (None, {}, {"able": "yes"}, {"able": False, "faults": [None]}):
        server.tell(health=health)
        screen["unable"].to_be_visible()
        server.tell(health=ABLE)
        screen["able"].to_be_visible()
    assert "TypeError" in screen.errors.pop()

    for text in ('{"type": "state", "alerts": [{"ev', "null", json.dumps({"type": "state", "health": ABLE})):
        server.send_text(text)
        screen["reasons"].to_contain_text("読み取れません")
        reconnect(screen)

    # Only a state or a heartbeat says that alerts can come.
    assert able_after(screen, 9000)
    send_and_wait(screen, server, {"type": "news"})
    assert not able_after(screen, 1000)
    reconnect(screen)

    server.send_text('{"type": "pong"}')
    server.tell(alerts=[None, alert(ends_at=in_seconds(10**10))])
    screen["counting"].to_be_visible()
    screen["reasons"].to_contain_text("読み取れません")
    assert screen.sounds()[0] == "chime"


def test_a_page_that_cannot_draw_or_sound_an_alert_is_not_able(screen, server):
    server.tell(alerts=[alert(intensity=5)])
    screen["action"].to_be_visible()
    screen["reasons"].to_contain_text("この画面に障害")
    server.tell(alerts=[])
    screen["able"].to_be_visible()

    screen.page.evaluate("window.Source = AudioBufferSourceNode; AudioBufferSourceNode = cues.length = 0")
    server.tell(alerts=[alert("2")])
    assert screen.has_sent("shown", lambda shown: shown["event_id"] == "2")["sounded"] is False
    screen["announcement"].to_contain_text("緊急地震速報")
    screen["reasons"].to_contain_text("この画面に障害")
    screen.page.evaluate("AudioBufferSourceNode = Source; clockMs += 3000")
    screen["unable"].to_be_hidden()
    assert screen.sounds()[0] == "chime"

    server.tell(alerts=[])
    screen["able"].to_be_visible()
    screen.page.evaluate("void (Array.prototype.sort = null)")
    assert not able_after(screen, 0)
    screen.page.goto("about:blank")
    assert screen.errors
    screen.errors.clear()
