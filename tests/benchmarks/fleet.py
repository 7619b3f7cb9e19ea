"""A real `serve` with a made-up fleet, and the timing of one alert after another."""

import random
import resource
import signal
import statistics
import tempfile
import time
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

import psutil

from receivers.reports import JST
from tests.support.crowd import RawSocket
from tests.support.installation import Installation
from tests.support.telegrams import Quake, area

#: The site at the epicentre.
MOST_URGENT = "s0"


def site_rows(count):
    """Within about 120 km of the epicentre, so that every one alerts. The most urgent is in the middle."""
    chance = random.Random(count)
    rows = [
        (f"s{n}", 36.0 + chance.uniform(-0.8, 0.8), 138.5 + chance.uniform(-1, 1)) for n in range(1, count)
    ]
    rows.insert(count // 2, (MOST_URGENT, 36.0, 138.5))
    return rows


def quake(**changes):
    """Its S wave has passed, so that an alert is over a second later and the next starts from nothing."""
    origin = datetime.now(JST).replace(microsecond=0) - timedelta(seconds=45)
    return Quake(origin, **{"latitude": 36.0, "longitude": 138.5, "magnitude": 7.0, **changes})


def telegram(event, serial=1, **changes):
    """As large as JMA's largest."""
    areas = [area(str(code), "4", arrival=event.at(60), long_period_class=1) for code in range(300, 380)]
    return event.forecast(serial, areas=areas, **{"after": 45, **changes})


class Fleet:
    def __init__(self, installation, folder, count, hold_s, before):
        sheet = folder / "sites.csv"
        rows = (f"{code},{code},{north:.5f},{east:.5f},{hold_s}" for code, north, east in site_rows(count))
        sheet.write_text("\n".join(["code,name,latitude,longitude,hold_s", *rows]))
        self.installation = installation
        self.sheet = sheet
        before(self.command)
        self.command("import_sites", sheet)
        self.tokens = dict(map(str.split, self.command("create_token", "display", "--all").splitlines()))
        self.ingest_token = self.command("create_token", "ingest", "benchmark").strip()

    @property
    def port(self):
        return self.installation.port

    def command(self, *arguments):
        done = self.installation.run(*arguments, timeout=900)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def ingest(self):
        return RawSocket(self.port, "/ws/ingest/", {"Authorization": f"Bearer {self.ingest_token}"}).opened()

    def resident_mb(self):
        return psutil.Process(self.installation.pid("web-1")).memory_info().rss / 1e6

    @contextmanager
    def suspended(self):
        """So that what follows an alert of ours, such as archiving, takes nothing from a rival."""
        # A rival may need Redis.
        processes = [
            each for each in self.installation.processes() if each.pid != self.installation.pid("valkey")
        ]
        try:
            _signal(processes, signal.SIGSTOP)
            yield
        finally:
            _signal(processes, signal.SIGCONT)


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


@contextmanager
def serving(sites, *, hold_s=1, before=lambda command: None):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        own = dict.fromkeys(("DATABASE_URL", "REDIS_URL"))
        installation = Installation(folder / "data", folder / "log", "--workers", 1, env=own).start()
        try:
            yield Fleet(installation, folder, sites, hold_s, before)
        finally:
            installation.stop()


def time_alert(crowd, ingest, event):
    """The milliseconds from the telegram to each display, and the states that they got."""
    content = telegram(event)
    sent = time.perf_counter()
    ingest.send(content)
    arrivals = crowd.listen(30, event.event_id.encode())
    assert len(arrivals) == len(crowd.sockets), f"only {len(arrivals)} displays were alerted"
    while not ingest.read():
        pass
    return {code: (at - sent) * 1000 for code, at in arrivals.items()}, dict(crowd.states)


def time_alerts(crowd, ingest, rounds, pause_s=1.3):
    timings = []
    for _ in range(rounds + 1):
        timings.append(time_alert(crowd, ingest, quake())[0])
        crowd.listen(pause_s)
    # The first warms the caches.
    return timings[1:]


def median_of_last(timings):
    return statistics.median(max(timing.values()) for timing in timings)


def show(label, value, *, at_most=None, at_least=None):
    """One figure, and whether it keeps its bound."""
    bound = ""
    if at_most is not None:
        bound = f"  at most {at_most:g}: {'ok' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        bound = f"  at least {at_least:g}: {'ok' if value >= at_least else 'MISSED'}"
    print(f"  {label:44}{value:9.{0 if isinstance(value, int) else 2}f}{bound}", flush=True)
