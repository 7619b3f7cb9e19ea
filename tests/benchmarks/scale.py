"""Ten times the displays, over two processes."""

from tests.benchmarks.fleet import median_of_last, serving, show, time_alerts
from tests.support.crowd import Crowd


def measure(displays):
    with serving(displays, workers=2, hold_s=2) as fleet, Crowd() as crowd:
        ingest = fleet.ingest()
        time_alerts(crowd.join(fleet.port, dict([next(iter(fleet.tokens.items()))])), ingest, 1, pause_s=3)
        before = fleet.resident_mb(2)
        crowd.join(
            fleet.port, {code: token for code, token in fleet.tokens.items() if code not in crowd.states}
        )
        last = median_of_last(time_alerts(crowd, ingest, 9, pause_s=7)[0])
        return last, (fleet.resident_mb(2) - before) * 1000 / displays


def main():
    (small, _), (large, kilobytes) = measure(1000), measure(10_000)
    print("Two server processes, telegram to the last display, median of 9")
    show("1,000 displays, ms", small)
    show("10,000 displays, ms", large)
    show("10,000 / 1,000", large / small, at_most=10)
    show("a connection, KB", kilobytes, at_most=40)
