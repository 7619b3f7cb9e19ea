"""A site's display in Chromium, with an ear on its audio and on its sockets."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from django.conf import settings
from playwright.sync_api import expect

from tests.support.waiting import wait_for

KIOSK_FLAG = "--autoplay-policy=no-user-gesture-required"
SPEECH = json.loads((Path(settings.STATICFILES_DIRS[0]) / "display/speech/clips.json").read_bytes())
ABLE = {"able": True, "faults": []}
_TONES = {1.12: "chime", 1.0: "arrival", 0.6: "notice"}
#: What Chromium itself logs when the line of a file, a socket or a service worker is cut.
_CUT_LINE = ("Failed to load", "WebSocket connection", "An unknown error occurred when fetching the script")

_EAR = """
window.cues = [];
const { decodeAudioData } = BaseAudioContext.prototype;
BaseAudioContext.prototype.decodeAudioData = function (bytes) {
  return decodeAudioData.call(this, bytes).finally(() => setTimeout(() => (window.decoded = true), 100));
};
const { start, stop } = AudioBufferSourceNode.prototype;
const ahead = (node, when) =>
  performance.timeOrigin + performance.now() + (when - node.context.currentTime) * 1000;
AudioBufferSourceNode.prototype.start = function (when, offset, seconds) {
  this.cue = { when, at: ahead(this, when), offset, seconds, whole: seconds === this.buffer.duration };
  cues.push(this.cue);
  start.call(this, when, offset, seconds);
};
AudioBufferSourceNode.prototype.stop = function () {
  this.cue.dropped ||= this.cue.when > this.context.currentTime;
  stop.call(this);
};
"""

# Playwright's looks would let the page's own retries through.
RESUME_ONLY_AFTER_A_TAP = """
  AudioContext.prototype.resume = ((resume) => {
    let tapped = false;
    addEventListener("pointerdown", () => (tapped = true), { capture: true });
    return async function () { if (tapped) await resume.call(this); };
  })(AudioContext.prototype.resume);
"""


def in_seconds(seconds=0):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


class Screen:
    def __init__(self, page):
        self.page = page
        self.errors = []
        self.sent = []
        self.sockets = 0
        page.add_init_script(_EAR)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", self._on_console)
        page.on("websocket", self._on_socket)

    def __getitem__(self, name):
        """Assertions on the element of this id."""
        return expect(self.page.locator(f"#{name}"))

    def pair(self, url, token):
        self.page.goto(f"{url}/pair/#{token}")
        self.page.wait_for_url("**/sites/*/")
        return self

    def ready(self):
        self["able"].to_be_visible()
        self["able"].to_contain_text("速報をお知らせできます")
        self.until(lambda: self.page.evaluate("window.decoded"), "the speech to load")
        self.page.wait_for_load_state("networkidle")
        return self

    def until(self, condition, what=None):
        """Playwright delivers events only while it is being called."""
        return wait_for(lambda: self.page.wait_for_timeout(50) or condition(), what or (lambda: self.sent))

    def has_sent(self, kind, where=lambda message: True):
        return self.until(lambda: next((m for m in self.sent if m["type"] == kind and where(m)), None))

    def cues(self):
        """What has sounded or is going to, in order: its name, and its time in seconds since the epoch."""
        cues = sorted(self.page.evaluate("cues"), key=lambda cue: cue["when"])
        return [(_name_of(cue), cue["at"] / 1000) for cue in cues if not cue.get("dropped")]

    def sounds(self):
        return [name for name, _ in self.cues()]

    def _on_socket(self, socket):
        self.sockets += 1
        socket.on("framesent", lambda text: self.sent.append(json.loads(text)))

    def _on_console(self, message):
        if message.type == "error" and not message.text.startswith(_CUT_LINE):
            self.errors.append(message.text)


def _name_of(cue):
    if cue["whole"]:
        seconds = round(cue["seconds"], 2)
        return _TONES.get(seconds, f"upload of {seconds:g} s")
    return next(name for name, clip in SPEECH.items() if clip["start"] == cue["offset"])


class StandIn:
    """Takes the place of the page's server at the socket, to give it any state at all."""

    def __init__(self, screen):
        self._screen = screen
        self._socket = None
        settings = {"name": "富山", "latitude": 36.7, "longitude": 137.2}
        self._state = {"alerts": [], "settings": settings, "health": ABLE}
        screen.page.route_web_socket("**/ws/sites/**", self._connect)

    def tell(self, **keys):
        self._state |= keys
        self.send({"type": "state", "site": "toyama", **self._state})

    def _connect(self, socket):
        self._socket = socket
        socket.on_message(self._receive)
        self.tell()

    def _receive(self, text):
        message = json.loads(text)
        self._screen.sent.append(message)
        if message["type"] == "ping":
            self.send({"type": "pong", "t": message["t"]})

    def send(self, message):
        self.send_text(json.dumps({**message, "server_time": in_seconds()}))

    def send_text(self, text):
        self._socket.send(text)

    def close(self):
        self._socket.close()


@pytest.fixture(scope="module")
def _kiosk_browser(launch_browser):
    browser = launch_browser(KIOSK_FLAG)
    yield browser
    browser.close()


@pytest.fixture
def new_screen(_kiosk_browser, daemons):
    """Opens a page in a browser that is set up as a kiosk. A script error in it fails the test.

    It closes before the servers are killed, which would cut off the saving of its copy with an error.
    """
    screens = []

    def open_screen(**options):
        context = _kiosk_browser.new_context(**{"locale": "ja-JP", "timezone_id": "America/Lima", **options})
        context.set_default_timeout(60_000)
        screens.append(Screen(context.new_page()))
        return screens[-1]

    yield open_screen
    for screen in screens:
        screen.page.context.close()
    assert [error for screen in screens for error in screen.errors] == []


@pytest.fixture
def screen(new_screen):
    return new_screen()
