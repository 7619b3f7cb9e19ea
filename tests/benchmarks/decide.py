"""Decode, forecast and decide one large report, beside what lxml needs just to parse it."""

import os
import random
import statistics
import time
from pathlib import Path

from lxml import etree

from alerts.rules.engine import Engine, Fleet
from alerts.rules.profiles import PROFILES
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from tests.benchmarks.fleet import quake, show, telegram


def largest_telegram():
    if not os.environ.get("EEWFLEET_CORPUS"):
        return "a made-up report (EEWFLEET_CORPUS is not set)", telegram(quake(), after=10)
    folder = Path(os.environ["EEWFLEET_CORPUS"], "jma-xml", "real-20240101161010-noto")
    return "the largest Noto report", max((path.read_bytes() for path in folder.glob("VXSE4*")), key=len)


def make_fleet(count, area_codes):
    chance = random.Random(count)
    sites = [
        SiteSpec(
            str(number),
            "",
            chance.uniform(33, 40),
            chance.uniform(132, 141),
            area_code=chance.choice(area_codes),
            profile=chance.choice(list(PROFILES)),
            # The report came minutes after the shaking. Sites that still act are the dearer case.
            late_limit_s=3600,
        )
        for number in range(count)
    ]
    return Fleet(sites, Reference())


def median_ms(work, rounds):
    timings = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        timings.append((time.perf_counter() - start) * 1000)
    return statistics.median(timings)


def main():
    name, content = largest_telegram()
    parse = median_ms(lambda: etree.fromstring(content), 500)
    print(f"Decode, forecast and decide {name}, {len(content):,} bytes; lxml parses it in {parse:.2f} ms")
    timings = {}
    for count in (10_000, 100_000):
        fleet, acted = make_fleet(count, [area.code for area in decode(content)[0].areas]), []

        def whole_path(fleet=fleet, acted=acted):
            [report] = decode(content)
            acted[:] = Engine(fleet).decide(report, report.issued_at.timestamp()).urgent_first()

        timings[count] = median_ms(whole_path, 50)
        show(f"{count:,} sites, of which {len(acted):,} act, ms", timings[count])
    show("10,000 sites / lxml", timings[10_000] / parse, at_most=50)
    show("100,000 / 10,000 sites", timings[100_000] / timings[10_000], at_most=10)
