"""The fleet console in Chromium while two earthquakes send 20 reports a second: frame time and delay."""

import argparse
import random
import shutil
import statistics
import time

from playwright.sync_api import sync_playwright

from tests.benchmarks.fleet import quake, serving

REPORTS, REPORTS_PER_SECOND = 200, 20
_SIGN_IN = """
from tests.support.people import make_user, session_cookie
print(session_cookie(make_user())["Cookie"])
"""
#: Scrolls the list meanwhile, as somebody looking for a site would.
_WATCH_FRAMES = """() => {
  window.frameTimes = [];
  let last = performance.now();
  const frame = (now) => {
    frameTimes.push(now - last);
    last = now;
    document.getElementById("list").scrollTop += 10;
    requestAnimationFrame(frame);
  };
  requestAnimationFrame(frame);
}"""


def _measure(browser, sites):
    with serving(sites, hold_s=120) as fleet:
        name, value = fleet.command("shell", "-v", "0", "-c", _SIGN_IN).strip().split("=")
        url, ingest = fleet.installation.url, fleet.ingest()
        page = browser.new_page(viewport={"width": 1920, "height": 1080}, locale="en")
        page.set_default_timeout(120_000)
        page.context.add_cookies([{"name": name, "value": value, "url": url}])

        def seconds_until_all(view, since):
            page.locator(f"[data-view={view}] b").get_by_text(f"{sites:,}", exact=True).wait_for()
            return time.perf_counter() - since

        began = time.perf_counter()
        page.goto(url)
        loaded = seconds_until_all("all", began)
        quakes, chance = [quake(), quake(latitude=36.3)], random.Random(1)
        began = time.perf_counter()
        ingest.send(quakes[0].forecast(1, after=45))
        alerted = seconds_until_all("alerting", began)

        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        began = time.perf_counter()
        page.evaluate(_WATCH_FRAMES)
        for serial in range(2, REPORTS + 2):
            magnitude = round(7 + serial / REPORTS * chance.random(), 1)
            ingest.send(quakes[serial % 2].forecast(serial, after=45, magnitude=magnitude))
            page.wait_for_timeout(1000 / REPORTS_PER_SECOND)
        frames = page.evaluate("frameTimes")
        metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
        busy = metrics["TaskDuration"] / (time.perf_counter() - began)
        assert page.locator("#console").get_attribute("data-link") != "lost"
        page.close()
    cuts = statistics.quantiles(frames, n=100)
    print(
        f"{sites:>6} sites: loaded in {loaded:.1f} s; every alert on the console after {alerted:.2f} s; "
        f"frames {cuts[49]:.0f} ms median, {cuts[94]:.0f} ms p95, {max(frames):.0f} ms worst; "
        f"the page's thread {busy:.0%} busy, {1000 * metrics['TaskDuration'] / len(frames):.1f} ms a frame"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", type=int, default=[1000, 10_000])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for sites in parser.parse_args().sites:
            _measure(browser, sites)


if __name__ == "__main__":
    main()
