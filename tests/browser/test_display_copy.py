"""A kiosk that starts while its own server gives it no page."""

import shutil
import socket
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest
from django.utils import timezone

from alerts.models import DisplayToken
from tests.support.browser import FLAGS, PROGRAMS
from tests.support.clients import Ingest, display_token, make_site
from tests.support.line import Line
from tests.support.pages import assert_accessible
from tests.support.people import make_user, session_cookie
from tests.support.screens import KIOSK_FLAG, Screen
from tests.support.telegrams import Quake

#: Not a secure context, unlike an address on loopback.
LAN_NAME = "eew.test"
CACHED = """async () => {
  const texts = {};
  for (const name of await caches.keys()) {
    const cache = await caches.open(name);
    for (const { url } of await cache.keys()) {
      texts[new URL(url).pathname] = url.includes("/static/") || (await (await cache.match(url)).text());
    }
  }
  return texts;
}"""


class Proxy(Line):
    """While it is cut it hangs up, answers with `status`, or with a status of 0 never answers."""

    status = None

    def __init__(self):
        super().__init__(SimpleNamespace(port=None))

    def lead_to(self, server):
        self._target = "127.0.0.1", server.port

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                self._connections.append(near)
                threading.Thread(target=self._serve, args=[near], daemon=True).start()

    def _serve(self, near):
        with suppress(OSError):
            request = near.recv(65536)
            if not self._down:
                far = socket.create_connection(self._target)
                self._connections.append(far)
                far.sendall(request)
                threading.Thread(target=self._carry, args=[far, near], daemon=True).start()
                self._carry(near, far)
            elif self.status != 0:
                if self.status:
                    near.sendall(b"HTTP/1.1 %d X\r\nConnection: close\r\n\r\nNo server" % self.status)
                near.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def start_browser(_playwright, launch_browser, tmp_path):
    """Ends the kiosk's browser, if it runs, and starts it on the same profile."""
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    flags = [*FLAGS, KIOSK_FLAG, "--no-proxy-server", f"--host-resolver-rules=MAP {LAN_NAME} 127.0.0.1"]
    screens = []

    def start():
        if screens:
            screens[-1].page.context.close()
        context = _playwright.chromium.launch_persistent_context(
            tmp_path / "profile", executable_path=program, args=flags, locale="ja-JP"
        )
        context.set_default_timeout(60_000)
        context.add_init_script("Math.random = () => 0")
        screens.append(Screen(context.pages[0]))
        return screens[-1]

    yield start
    screens[-1].page.context.close()
    # Over plain HTTP the browser remarks on that header of every page.
    errors = [error for screen in screens for error in screen.errors]
    assert [error for error in errors if "Cross-Origin-Opener-Policy" not in error] == []


def wait_until_saved(screen):
    screen.page.wait_for_selector("body[data-saved=true]")


@pytest.mark.parametrize("host", ["127.0.0.1", LAN_NAME])
def test_it_starts_from_its_copy_and_alerts_from_the_other_server(start_web, start_browser, host):
    # To the browser, one server behind two proxies is two servers.
    with Proxy() as own, Proxy() as other:
        web = start_web(EEWFLEET_ALLOWED_HOSTS=f"127.0.0.1,{host}", EEWFLEET_SERVERS=other.url)
        own.lead_to(web)
        other.lead_to(web)
        origin = own.url.replace("127.0.0.1", host)
        address = f"{origin}/sites/toyama/?countdown=off"
        screen = start_browser().pair(origin, display_token(make_site(hold_s=300)))
        screen.page.goto(address)
        wait_until_saved(screen)
        assert screen.page.evaluate("isSecureContext") == (host != LAN_NAME)

        own.cut()
        other.cut()
        screen = start_browser()
        screen.page.goto(address)
        screen["from-copy"].to_contain_text("保存しておいた画面で起動しました")
        screen["unable"].to_contain_text("サーバーに接続できません")
        screen["able"].to_be_hidden()
        other.restore()
        screen["able"].to_have_text("速報をお知らせできます")
        screen["from-copy"].to_be_visible()
        assert_accessible(screen.page)

        own.restore()
        screen.page.wait_for_selector("#from-copy", state="detached")
        wait_until_saved(screen)

        own.status = 502
        own.cut()
        screen.page.goto("about:blank")
        screen.page.goto(address)
        screen["from-copy"].to_be_visible()
        with Ingest(web) as ingest:
            ingest.deliver(Quake().forecast())
        screen["alert"].to_be_visible()
        screen.until(lambda: {"chime", "intensity_4"} <= set(screen.sounds()), screen.sounds)

        DisplayToken.objects.update(revoked_at=timezone.now())
        screen["unable"].to_be_visible()
        own.restore()
        screen["unable"].to_contain_text("登録は取り消されました")
        screen.page.wait_for_selector("body[data-saved=false]")
        own.cut()
        screen.page.goto("about:blank")
        assert screen.page.goto(address).status == 502


def test_only_a_kiosk_keeps_a_copy_and_only_its_own_server_overrules_it(web, screen):
    site, page = make_site(), screen.page
    token, session = display_token(site), session_cookie(make_user("admin"))["Cookie"].partition("=")[2]
    with Proxy() as own:
        own.lead_to(web)
        address = f"{own.url}/sites/toyama/"
        page.context.add_cookies([{"name": "sessionid", "value": session, "url": own.url}])
        page.goto(address)
        page.wait_for_selector("body[data-saved=false]")
        assert page.evaluate(CACHED) == {}

        wait_until_saved(screen.pair(own.url, token))
        [copy] = [text for text in page.evaluate(CACHED).values() if text is not True]
        assert not [secret for secret in (session, token, "csrf", "admin") if secret in copy]

        starts = [(0, address), (503, f"{own.url}/pair/#{token}"), (404, address[:-1]), (200, address)]
        for own.status, start in starts:
            page.goto("about:blank")
            own.cut()
            page.goto(start)
            screen["from-copy"].to_be_visible()
            screen["able"].to_be_hidden()
            assert token not in page.url

        page.goto("about:blank")
        page.context.clear_cookies(name="sessionid")
        DisplayToken.objects.update(revoked_at=timezone.now())
        screen.until(lambda: page.request.get(f"{web.url}/sites/toyama/admission/").status == 403)
        own.restore()
        assert page.goto(address).status == 403
        assert page.evaluate(CACHED) == {}

        DisplayToken.objects.update(revoked_at=None)
        screen["able"].to_be_visible()


class CutAtWorker(Line):
    """Hangs up on a request for the service worker, as a server that dies in that instant does."""

    cutting = True

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if self.cutting and data.startswith(b"GET /static/v/latest/display/worker.js"):
                    source.shutdown(socket.SHUT_RDWR)
                    break
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def test_a_line_cut_while_the_worker_is_fetched_is_a_caution_until_the_copy_is_saved(web, screen):
    caution = screen.page.get_by_text("この画面を保存できません")
    with CutAtWorker(web) as line:
        screen.pair(line.url, display_token(make_site()))
        caution.wait_for()
        screen["able"].to_be_visible()

        line.cutting = False
        screen.page.reload()
        wait_until_saved(screen)
        assert not caution.is_visible()
