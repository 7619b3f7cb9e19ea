"""Connected displays, while others reconnect, an auditor exports a year, and some have stopped reading."""

import multiprocessing
import os
import time
from itertools import islice

import httpx

from tests.benchmarks.fleet import median_of_last, serving, show, time_alerts
from tests.support.crowd import Crowd, RawSocket

DISPLAYS, STALLED, ROUNDS, PAUSE_S = 1000, 100, 15, 2.5

# The year's sites are retired, so that they are in the history and not in the fleet.
_FILL = """
from django.utils import timezone
from tests.benchmarks.history_year import Year
from tests.support.people import make_user, session_cookie
from alerts.history.comparison import compare_pending
Year(1000).fill(1200)
Site.objects.update(retired_at=timezone.now())
compare_pending()
print(session_cookie(make_user("auditor"))["Cookie"])
"""


def reconnect(port, tokens, count):
    # These clients would be on other machines.
    os.nice(19)
    while True:
        with Crowd() as crowd:
            crowd.join(port, tokens)
        count.value += 1


def export(url, cookie, count):
    os.nice(19)
    address = f"{url}/history/export/decisions.csv"
    while True:
        with httpx.stream(
            "GET", address, headers={"Cookie": cookie}, trust_env=False, timeout=None
        ) as answer:
            for piece in answer.raise_for_status().iter_bytes():
                count.value += len(piece)


def main():
    printed = []
    with (
        serving(DISPLAYS, hold_s=2, before=lambda run: printed.append(run("shell", "-c", _FILL))) as fleet,
        Crowd() as crowd,
    ):
        ingest = fleet.ingest()
        calm = median_of_last(time_alerts(crowd.join(fleet.port, fleet.tokens), ingest, ROUNDS, PAUSE_S))

        stalled = [
            RawSocket(fleet.port, f"/ws/sites/{code}/", {"Authorization": f"Bearer {token}"}).opened()
            for code, token in islice(fleet.tokens.items(), STALLED)
        ]
        spawning = multiprocessing.get_context("spawn")
        storms, exported = spawning.Value("q"), spawning.Value("q")
        others = [
            spawning.Process(target=reconnect, args=(fleet.port, fleet.tokens, storms)),
            spawning.Process(target=export, args=(fleet.installation.url, printed[0].split()[-1], exported)),
        ]
        try:
            for process in others:
                process.start()
            while not (storms.value and exported.value) and all(process.is_alive() for process in others):
                crowd.listen(0.5)
            start = time.perf_counter()
            stressed = median_of_last(time_alerts(crowd, ingest, ROUNDS, PAUSE_S))
            assert all(process.is_alive() for process in others)
        finally:
            for process in others:
                process.kill()
    print(f"Telegram to the last of {DISPLAYS:,} connected displays, median of {ROUNDS}")
    print(
        f"  The load, for {time.perf_counter() - start:.0f} s: {DISPLAYS:,} others reconnected "
        f"{storms.value} times, {exported.value / 1e6:.0f} MB were exported, "
        f"{len(stalled)} clients read nothing"
    )
    show("calm, ms", calm)
    show("under that load, ms", stressed)
    show("loaded / calm", stressed / calm, at_most=3)
