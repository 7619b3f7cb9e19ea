"""Fills a database with a made-up year. Decisions are made by SQL, since there are tens of millions."""

import hashlib
import random
from datetime import datetime, timedelta
from itertools import count

import numpy as np
from django.db import connection

from alerts.history.storage import FleetEntry
from alerts.models import Decision, Delivery, Evaluation, FleetVersion, SiteSettings
from alerts.rules.decisions import Action, Reason
from forecasts.methods.positions import Positions
from forecasts.models import Site
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.saving import save_stations
from receivers.formats import decode
from receivers.intensity import CLASS_STARTS, classify
from receivers.models import Reception, Telegram
from receivers.reports import JST
from receivers.storage import store_report
from tests.support.telegrams import Quake, area, observed_area, station

STATIONS, AREAS, GROUPS = 4400, 188, 40
#: Of every three earthquakes the largest has early warnings. Twelve telegrams in all.
REPORTS_PER_EVENT = 8

# The hypocentre method on assumed ground, near enough, and a threshold of 3.
_DECISIONS = f"""
INSERT INTO {Decision._meta.db_table}
    (evaluation_id, site_id, settings_id, action, reason, method, intensity, or_more, warning, value, arrival)
SELECT %(evaluation)s, site_id, id, (value >= 2.5 AND %(first)s)::int,
       CASE WHEN value < 2.5 THEN {Reason.BELOW_THRESHOLD:d}
            WHEN %(first)s THEN {Reason.THRESHOLD:d} ELSE {Reason.NO_RISE:d} END,
       1, width_bucket(value, %(starts)s::float8[]), false, false, value, %(origin)s + km / 4 * interval '1 s'
FROM (SELECT *, %(magnitude)s + 0.9 - 1.72 * log(km + 10) - 0.0034 * km AS value
      FROM (SELECT *, sqrt(((north - %(north)s) * 111) ^ 2 + ((east - %(east)s) * 90) ^ 2) AS km
            FROM bench_sites OFFSET 0) AS placed OFFSET 0) AS forecast
"""
_DELIVERIES = f"""
INSERT INTO {Delivery._meta.db_table}
    (site_id, mode, event_id, revision, stage, display, display_name,
     issued_at, decided_at, shown_at, sounded)
SELECT site_id, 'real', %(event)s, 1, 'alert', 'kiosk:' || site_id, '', %(at)s, %(at)s,
       %(at)s + mod(site_id, 1030) * interval '1 ms', true
FROM {Decision._meta.db_table} WHERE evaluation_id = %(evaluation)s AND action = {Action.ALERT:d}
"""


def _somewhere(chance, width=0.6):
    """Along an arc about as long and wide as Japan, with the sub-area that it is in."""
    along = chance.random()
    north, east = 31.5 + 12 * along**1.3, 130 + 13 * along**0.8
    return (
        north + chance.uniform(-width, width),
        east + chance.uniform(-width, width),
        str(100 + int(along * AREAS)),
    )


class Year:
    """The same earthquakes, whatever the number of sites."""

    def __init__(self, sites):
        self._chance = random.Random(1)
        places = [_somewhere(self._chance) for _ in range(STATIONS)]
        self._stations = [StationSpec(f"{n:07}", f"観測点{n}", *place) for n, place in enumerate(places)]
        self._positions = Positions([place[0] for place in places], [place[1] for place in places])
        save_stations(Kind.INTENSITY_STATIONS, self._stations, "made up")

        chance = random.Random(2)
        Site.objects.bulk_create(
            Site(None, f"s{n:05}", f"Site {n}", north, east, f"group {int(code) * GROUPS // AREAS}", code)
            for n, (north, east, code) in enumerate(_somewhere(chance) for _ in range(sites))
        )
        FleetEntry.of(Site.objects.specs()).archive()
        self._fleet = FleetVersion.objects.get()
        _execute(
            "CREATE TEMPORARY TABLE bench_sites AS"
            " SELECT id, site_id, (values->>'latitude')::float8 AS north,"
            f" (values->>'longitude')::float8 AS east FROM {SiteSettings._meta.db_table} ORDER BY site_id"
        )

    def fill(self, telegrams):
        step = timedelta(days=365) / (telegrams / (REPORTS_PER_EVENT + 4) * 3)
        start = datetime(2025, 1, 1, tzinfo=JST)
        for number in count():
            north, east, _ = _somewhere(self._chance, 1.2)
            origin = (start + number * step).replace(second=8, microsecond=0)
            warned = number % 3 == 0
            # Gutenberg and Richter's tenfold fall per magnitude, from where JMA starts to issue forecasts.
            magnitude = (
                min(3.7 + self._chance.expovariate(2.3), 7.6) if warned else self._chance.uniform(2.5, 3.7)
            )
            place = round(north - 0.6, 1), round(east + 0.6, 1)  # Most are off the Pacific coast.
            quake = Quake(origin, f"{origin:%Y%m%d%H%M%S}", *place, magnitude=round(magnitude, 1))
            telegrams -= self._add(quake, warned)
            if telegrams <= 0:
                return

    def _add(self, quake, warned):
        km = self._positions.distances_km(quake.latitude, quake.longitude)
        values = quake.magnitude + 0.2 - 1.72 * np.log10(km + 10) - 0.0034 * km
        by_area = {}
        for place in np.flatnonzero(values > 0).tolist():
            if (value := values[place] + self._chance.gauss(0, 0.5)) >= CLASS_STARTS[0]:
                by_area.setdefault(self._stations[place].area_code, []).append((value, self._stations[place]))
        largest = {code: max(value for value, _ in felt) for code, felt in by_area.items()}
        observed = [
            observed_area(code, classify(largest[code]), [station(s.code, classify(v)) for v, s in felt])
            for code, felt in by_area.items()
        ]
        if not warned:
            self._store(quake.observed(areas=observed))
            return 1
        strong = [area(code, classify(v), arrival=quake.at(30)) for code, v in largest.items() if v >= 3.5]
        for serial in range(1, REPORTS_PER_EVENT + 1):
            self._decide(quake, self._store(quake.forecast(serial, after=3 + 2 * serial, areas=strong)))
        for serial in (1, 2):
            self._store(quake.observed(serial, areas=observed, after=180 * serial))
        return REPORTS_PER_EVENT + 2

    def _store(self, body):
        (report,) = decode(body)
        at = report.issued_at
        sha256 = hashlib.sha256(body).hexdigest()
        telegram = Telegram.objects.create(sha256=sha256, body=body, size=len(body), received_at=at)
        Reception.objects.create(
            telegram=telegram, source="feed", server="a", received_at=at, status="accepted"
        )
        return store_report(telegram, 0, report)

    def _decide(self, quake, report):
        at = report.issued_at + timedelta(seconds=0.5)
        evaluation = Evaluation.objects.create(report=report, fleet=self._fleet, decided_at=at, server="a")
        values = {"evaluation": evaluation.id, "first": report.serial == 1, "event": quake.event_id, "at": at}
        values |= {"north": quake.latitude, "east": quake.longitude, "magnitude": quake.magnitude}
        _execute(_DECISIONS, values | {"origin": quake.origin, "starts": list(CLASS_STARTS)})
        if report.serial == 1:
            _execute(_DELIVERIES, values)


def _execute(statement, values=None):
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
