"""Ten times the displays."""

from tests.benchmarks.fleet import median_of_last, serving, show, time_alerts
from tests.benchmarks.race import racing, show_race
from tests.support.crowd import Crowd


def main(rounds=9):
    with serving(1000) as fleet, Crowd() as crowd:
        small = time_alerts(crowd.join(fleet.port, fleet.tokens), fleet.ingest(), rounds)
    with serving(10_000, hold_s=2) as fleet, Crowd() as crowd:
        first, *others = fleet.tokens.items()
        time_alerts(crowd.join(fleet.port, dict([first])), fleet.ingest(), 1, pause_s=3)
        before = fleet.resident_mb()
        with racing(fleet, crowd.join(fleet.port, dict(others))) as race:
            ours, bare = race(rounds, every_s=7)
        kilobytes = (fleet.resident_mb() - before) * 1000 / len(others)
    print(f"Telegram to the last of 10,000 displays, median of {rounds}")
    show_race(ours, bare, at_most=1.5)
    show("10,000 displays / 1,000", median_of_last(ours) / median_of_last(small), at_most=10)
    show("a connection, KB", kilobytes, at_most=40)
