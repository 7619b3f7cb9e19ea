"""What a seed stands for: the servers, the earthquakes, the drills and the faults of one run."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

from receivers.reports import JST
from tests.support.telegrams import FIRST_REPORT_S, Quake

EPOCH = datetime(2024, 5, 1, 12, tzinfo=JST)
#: By site. They are too far apart to feel each other's earthquakes.
PLACES = {"north": (43.0, 144.0), "south": (31.5, 131.0)}
#: A site shows an alert for at least this long.
HOLD_S = 10
FIRST_S, LAST_S = 6, 16

#: By kind, how often it is drawn and what it strikes. docs/simulation.md says what each does.
FAULTS = {
    "crash": (6, "process"),
    "stop": (2, "process"),
    "freeze": (5, "process"),
    "crash for good": (1, "process"),
    "machine crash": (1, "machine"),
    "redis lost": (4, "process"),
    "redis down": (3, "all"),
    "local network down": (2, "machine"),
    "delays": (2, "process"),
    "losses": (2, "process"),
    "repeats": (1, "process"),
    "writes to displays fail": (1, "process"),
    "clock step": (3, "machine"),
    "disk full": (1, "machine"),
    "disk failing": (1, "machine"),
    "disk slow": (1, "machine"),
    "device refuses": (1, "all"),
    "device hangs": (1, "all"),
    "device mute": (1, "all"),
    "source drops": (3, "machine"),
    "source silent": (2, "machine"),
    "source down": (2, "all"),
}
_LAYOUTS = [("a1", "b1"), ("a1", "a2"), ("a1", "a2", "b1"), ("a1", "b1", "c1")]


class Report(NamedTuple):
    at: float
    site: str
    event_id: str
    #: None in a cancellation.
    magnitude: float | None
    telegram: bytes
    #: "real"; JMA's "training" or "test"; or "replay", a real one that a drill feed brings.
    kind: str = "real"

    @property
    def cancels(self):
        return self.magnitude is None

    def __str__(self):
        what = "cancellation" if self.cancels else f"M{self.magnitude}"
        return f"{self.kind} {what} of event {self.event_id} ({self.site})"


class Drill(NamedTuple):
    at: float
    stopped_at: float | None


class Fault(NamedTuple):
    at: float
    kind: str
    #: A machine ("a"), the place of a process on it ("a1"), or "" for all.
    target: str
    lasts_s: float
    #: A step's seconds.
    size: float = 0.0
    #: With "receives" or "acts", it waits from `at` for a process to do that, and strikes that one.
    trigger: str = ""


@dataclass
class Schedule:
    seed: int
    places: tuple[str, ...] = ("a1", "b1")
    #: "feed", "sender" or both.
    sources: tuple[str, ...] = ("feed",)
    has_ntp: bool = True
    #: By machine, how far its clock is ahead.
    skews_s: dict[str, float] = field(default_factory=dict)
    reports: list[Report] = field(default_factory=list)
    drill: Drill | None = None
    faults: list[Fault] = field(default_factory=list)

    def describe(self):
        return (
            f"Seed {self.seed}: processes {', '.join(self.places)}; reports by {' and '.join(self.sources)}; "
            f"{'NTP' if self.has_ntp else 'no NTP'}; clocks ahead by {self.skews_s or 'nothing'}"
        )


def draw(seed):
    random = Random(seed)
    places = random.choices(_LAYOUTS, (4, 3, 3, 1))[0]
    sources = random.choices([("feed",), ("sender",), ("feed", "sender")], (5, 3, 2))[0]
    schedule = Schedule(seed, places, sources, has_ntp=random.random() < 0.7)
    schedule.skews_s = {place[0]: _clock_error(random) for place in places if random.random() < 0.15}
    for number in range(random.choice((1, 1, 2))):
        schedule.reports += _earthquake(random, str(number + 1), "real")
    if random.random() < 0.3:
        # A drill may well bear the id of a real event.
        kind = random.choice(("training", "test", "replay"))
        schedule.reports += _earthquake(random, random.choice("19"), kind)
    schedule.reports.sort()
    if random.random() < 0.25:
        at = random.uniform(FIRST_S, LAST_S)
        schedule.drill = Drill(at, random.choice((None, at + random.uniform(0.5, 6))))
    schedule.faults = sorted(_fault(random, schedule) for _ in range(random.choice((1, 2, 2, 3, 3, 4, 5))))
    return schedule


def report(at, site, event_id, magnitude, serial=1, kind="real"):
    latitude, longitude = PLACES[site]
    origin = EPOCH + timedelta(seconds=int(at) - FIRST_REPORT_S)
    mode = "real" if kind == "replay" else kind
    # A drill feed's telegram is never the live feed's, byte for byte.
    quake = Quake(origin, event_id, latitude + 0.2, longitude, name=kind, mode=mode)
    telegram = quake.forecast(serial, magnitude=magnitude) if magnitude else quake.cancellation(serial)
    return Report(at, site, event_id, magnitude, telegram, kind)


def _earthquake(random, event_id, kind):
    at, site = random.uniform(FIRST_S, LAST_S), random.choice(list(PLACES))
    magnitudes = [6.0] + [7.5] * (random.random() < 0.4) + [None] * (random.random() < 0.35)
    for serial, magnitude in enumerate(magnitudes, 1):
        yield report(at, site, event_id, magnitude, serial, kind)
        at += random.choice((0.05, 0.7, 2, 5)) * random.uniform(0.5, 1.5)


def _clock_error(random):
    return random.choice((0.4, 3, 30, 200)) * random.choice((-1, 1))


def _fault(random, schedule):
    [kind] = random.choices(list(FAULTS), [weight for weight, _ in FAULTS.values()])
    place = random.choice(schedule.places)
    target = {"process": place, "machine": place[0], "all": ""}[FAULTS[kind][1]]
    lasts_s = random.choice((0.3, 2, 5, 10, 20)) * random.uniform(0.6, 1.2)
    size = _clock_error(random) if kind == "clock step" else 0
    # Most faults fall close to a report, since that is when they can do harm.
    near = random.choice(schedule.reports).at
    if target and random.random() < 0.3:
        return Fault(near, kind, target, lasts_s, size, random.choice(("receives", "acts")))
    at = near + random.choice((0.02, 1, 4, 12)) * random.uniform(-1, 1)
    return Fault(max(at, 0.5), kind, target, lasts_s, size)
