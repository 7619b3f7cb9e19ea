"""JMA at full rate, and a long life."""

import json
import select
import time

from alerts.rules.engine import Engine, Fleet
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from receivers.intensity import intensity_at
from tests.benchmarks.fleet import quake, serving, show, site_rows, telegram
from tests.support.crowd import Crowd

DISPLAYS, PER_SECOND, SECONDS, EVENTS = 1000, 20, 60, 10_000


def interleaved():
    """Three growing earthquakes, so that most reports raise some sites. One is cancelled at the end."""
    events = [quake(latitude=latitude) for latitude in (35.5, 36.0, 36.5)]
    count = PER_SECOND * SECONDS
    for number in range(count - 1):
        magnitude = round(5.5 + 3 * number / count, 2)
        yield telegram(events[number % 3], number // 3 + 1, magnitude=magnitude)
    yield events[0].cancellation(after=45)


def expected_screens(telegrams, sent_at):
    sites = [SiteSpec(code, code, round(n, 5), round(e, 5), hold_s=600) for code, n, e in site_rows(DISPLAYS)]
    engine = Engine(Fleet(sites, Reference()))
    for content, now in zip(telegrams, sent_at, strict=True):
        engine.decide(decode(content)[0], now)
    return {
        site.code: [(alert.event_id, intensity_at(alert.intensity)) for alert in engine.alerts_at(place)]
        for place, site in enumerate(sites)
    }


def three_earthquakes():
    with serving(DISPLAYS, hold_s=600) as fleet, Crowd() as crowd:
        crowd.join(fleet.port, fleet.tokens)
        telegrams, ingest = list(interleaved()), fleet.ingest()
        start, sent_at, answered, unanswered = time.perf_counter(), [], 0, 0
        for number, content in enumerate(telegrams):
            crowd.listen(max(start + number / PER_SECOND - time.perf_counter(), 0))
            while number > answered and select.select([ingest.socket], [], [], 0)[0]:
                answered += len(ingest.read())
            unanswered = max(unanswered, number - answered)
            sent_at.append(time.time())
            last_sent = time.perf_counter()
            ingest.send(content)
        told = crowd.listen(10, b'"cancelled"')
        crowd.listen(1)
        shown = {
            code: [(alert["event_id"], alert["intensity"]) for alert in json.loads(state)["alerts"]]
            for code, state in crowd.states.items()
        }
    right = sum(shown[code] == screen for code, screen in expected_screens(telegrams, sent_at).items())
    last_ms = (max(told.values()) - last_sent) * 1000
    print(f"Three earthquakes, {PER_SECOND} reports a second for {SECONDS} s, {DISPLAYS:,} displays")
    show("most telegrams unanswered at once", unanswered, at_most=PER_SECOND)
    show("last telegram to the last display, ms", last_ms)
    show("displays in the right state", right, at_least=DISPLAYS)


def many_events():
    sizes = []
    with serving(100) as fleet, Crowd() as crowd:
        crowd.join(fleet.port, fleet.tokens)
        ingest = fleet.ingest()
        for number in range(1, EVENTS + 1):
            # One in ten alerts every site; more would pile up on the screens at this pace.
            ingest.send(
                quake(event_id=f"event{number}", magnitude=3 if number % 10 else 7).forecast(after=45)
            )
            while not ingest.read():
                pass
            crowd.listen(0.005)
            if number % (EVENTS // 5) == 0:
                sizes.append(fleet.resident_mb())
    growth = sizes[-1] / sizes[1]
    print(f"Server memory after each {EVENTS // 5:,} events: {', '.join(f'{size:.0f}' for size in sizes)} MB")
    show("last / second", growth, at_most=1.02)


def main():
    three_earthquakes()
    many_events()
