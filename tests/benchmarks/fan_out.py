"""Telegram in to the last of 1,000 displays, beside a bare server and beside a group per site."""

import statistics

import numpy as np

from tests.benchmarks.fleet import MOST_URGENT, median_of_last, serving, show
from tests.benchmarks.race import racing, show_race
from tests.support.crowd import Crowd

DISPLAYS, EVERY_S = 1000, 1.8


def main(rounds=60):
    with serving(DISPLAYS) as fleet, Crowd() as crowd:
        crowd.join(fleet.port, fleet.tokens)
        with racing(fleet, crowd) as race:
            # The first warms the caches.
            race(1, EVERY_S)
            ours, bare = race(rounds, EVERY_S)
        with racing(fleet, crowd, "groups", fleet.installation.redis_url) as race:
            beside_groups, groups = map(median_of_last, race(7, EVERY_S))
        resident_mb = fleet.resident_mb()

    median = median_of_last(ours)
    p99 = np.percentile([max(timing.values()) for timing in ours], 99)
    urgent = statistics.median(timing[MOST_URGENT] for timing in ours)
    print(f"Telegram to the last of {DISPLAYS:,} displays, median of {rounds}")
    show_race(ours, bare, at_most=1.2)
    show("Channels with a group per site, ms", groups)
    show("a group per site / eewfleet", groups / beside_groups, at_least=10)
    show("99th percentile / median", p99 / median, at_most=2)
    show("most urgent display / last", urgent / median, at_most=0.2)
    show("server process, MB", resident_mb, at_most=250)
