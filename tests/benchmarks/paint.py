"""Telegram in to a painted frame in Chromium, with the rest of the fleet connected."""

import shutil
import statistics
import time

from playwright.sync_api import sync_playwright

from tests.benchmarks.fleet import MOST_URGENT, quake, serving, show, telegram
from tests.support.browser import FLAGS, PROGRAMS
from tests.support.crowd import Crowd

DISPLAYS, ROUNDS = 1000, 20

# A task that is queued from a frame's callback runs once that frame has been painted.
_WATCH = """() => {
  const alert = document.getElementById("alert");
  window.painted = new Promise((resolve) => {
    new MutationObserver((_, observer) => {
      if (alert.hidden) return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(Date.now())));
    }).observe(alert, { attributes: true });
  });
}"""


def main():
    timings = []
    with serving(DISPLAYS) as fleet, Crowd() as crowd, sync_playwright() as playwright:
        program = next(filter(None, map(shutil.which, PROGRAMS)), None)
        flags = [*FLAGS, "--autoplay-policy=no-user-gesture-required"]
        page = playwright.chromium.launch(executable_path=program, args=flags).new_page()
        page.set_extra_http_headers({"Authorization": f"Bearer {fleet.tokens[MOST_URGENT]}"})
        page.goto(f"{fleet.installation.url}/sites/{MOST_URGENT}/")
        crowd.join(fleet.port, fleet.tokens)
        ingest = fleet.ingest()
        for _ in range(ROUNDS):
            page.wait_for_selector("#able")
            page.evaluate(_WATCH)
            content, sent = telegram(quake()), time.time()
            ingest.send(content)
            crowd.listen(1.5)
            timings.append(page.evaluate("window.painted") - sent * 1000)
    print(f"Telegram to a painted alert in headless Chromium at 1280x720, beside {DISPLAYS:,} displays")
    show("the first alert after loading, ms", timings[0])
    show(f"median of {ROUNDS}, ms", statistics.median(timings))
