"""Telegram in to the last of 1,000 displays, beside a bare server and beside a group per site."""

import json
import statistics
import sys
from contextlib import contextmanager

import numpy as np

from tests.benchmarks.fleet import MOST_URGENT, median_of_last, serving, show, time_alerts
from tests.support.crowd import Crowd, RawSocket
from tests.support.processes import Daemon, free_port

DISPLAYS = 1000


class Rival(Daemon):
    def is_ready(self):
        return "ready" in self.log()


@contextmanager
def rival(kind, messages, *arguments):
    port = free_port()
    command = [sys.executable, "-m", "tests.benchmarks.rivals", kind, messages, port, *arguments]
    server = Rival(command, {"DJANGO_SETTINGS_MODULE": None}, messages.with_name(f"{kind}.log")).start()
    try:
        yield port
    finally:
        server.kill()


def time_rival(fleet, rounds, *arguments):
    with rival(*arguments) as port, Crowd() as crowd:
        crowd.join(port, fleet.tokens)
        return median_of_last(time_alerts(crowd, RawSocket(port, "/ws/ingest/").opened(), rounds)[0])


def main(rounds=100):
    with serving(DISPLAYS) as fleet:
        with Crowd() as crowd:
            timings, states, event_id = time_alerts(
                crowd.join(fleet.port, fleet.tokens), fleet.ingest(), rounds
            )
            resident_mb = fleet.resident_mb()
        messages = fleet.sheet.with_name("messages.json")
        texts = {code: state.decode() for code, state in states.items()}
        messages.write_text(json.dumps({"event_id": event_id, "states": texts}))
        bare = time_rival(fleet, 20, "bare", messages)
        groups = time_rival(fleet, 10, "groups", messages, fleet.installation.redis_url)

    ours = median_of_last(timings)
    p99 = np.percentile([max(timing.values()) for timing in timings], 99)
    urgent = statistics.median(timing[MOST_URGENT] for timing in timings)
    size = statistics.mean(map(len, states.values()))
    print(f"Telegram to the last of {DISPLAYS:,} displays ({size:.0f} bytes each), median of {rounds}")
    show("eewfleet, ms", ours)
    show("bare websockets, ms", bare)
    show("Channels with a group per site, ms", groups)
    show("eewfleet / bare", ours / bare, at_most=2.5)
    show("a group per site / eewfleet", groups / ours, at_least=10)
    show("99th percentile / median", p99 / ours, at_most=2)
    show("most urgent display / last", urgent / ours, at_most=0.2)
    show("server process, MB", resident_mb, at_most=250)
