"""Puts made-up earthquakes into the history as a server and its worker would, in this process."""

import hashlib
import json
from datetime import datetime, timedelta

import msgspec

from alerts.history.comparison import compare_pending
from alerts.history.storage import FleetEntry, PackedDecisions
from alerts.models import Delivery, OutputAttempt, SiteOutcome
from alerts.rules.engine import Engine, Fleet
from alerts.sites import sites_in_force
from eewfleet.archive.importing import Import
from eewfleet.archive.telegram_sources import Found
from eewfleet.server.telegram_entry import Outcome, TelegramEntry
from forecasts.models import Site
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.saving import save_stations
from forecasts.reference.store import load_reference
from receivers.delivery import Arrival, Status
from receivers.formats import decode
from receivers.reports import JST, InvalidTelegram
from tests.support.telegrams import Quake, observed_area, station

#: 1.1 km from the site "toyama".
STATION = StationSpec("1620100", "富山市石坂", 36.71, 137.21, "380")
RECEIVED_AFTER_S = 0.5


def past_quake(day=1, **changes):
    origin = datetime(2025, 3, 1, 12, 0, 8, tzinfo=JST) + timedelta(days=day - 1)
    return Quake(**{"origin": origin, "event_id": f"{origin + timedelta(seconds=2):%Y%m%d%H%M%S}", **changes})


def felt(quake, intensity, *, area_max=None, **options):
    """An observed report with this intensity at STATION."""
    stations = [station(STATION.code, intensity, name=STATION.name)]
    return quake.observed(areas=[observed_area("380", area_max or intensity, stations)], **options)


def p2p_observed(quake, points, after=200):
    hypocentre = {"name": quake.name, "latitude": quake.latitude, "longitude": quake.longitude, "depth": 10}
    document = {
        "code": 551,
        "issue": {"type": "DetailScale", "time": f"{quake.at(after):%Y/%m/%d %H:%M:%S}"},
        "earthquake": {
            "time": f"{quake.origin:%Y/%m/%d %H:%M}:00",
            "hypocenter": hypocentre | {"magnitude": quake.magnitude},
        },
        "points": [{"addr": name, "isArea": False, "scale": scale} for name, scale in points.items()],
    }
    return json.dumps(document).encode()


def load_stations(*stations):
    save_stations(Kind.INTENSITY_STATIONS, stations or [STATION], "made up")


def outcome(quake, code="toyama"):
    return SiteOutcome.objects.get(event__threads__key=quake.event_id, mode=quake.mode, site__code=code)


def confirm(quake, site, after_s, display="kiosk:1"):
    """A display's word that it showed the site's alert this long after the decision."""
    decided_at = outcome(quake, site.code).alerted_at
    Delivery.objects.create(
        **{"site": site, "mode": quake.mode, "event_id": quake.event_id, "revision": 1, "stage": "alert"},
        display=display,
        issued_at=decided_at - timedelta(seconds=RECEIVED_AFTER_S),
        decided_at=decided_at,
        shown_at=decided_at + timedelta(seconds=after_s),
        sounded=True,
    )
    compare_pending()


def attempt(site, at, **values):
    """Of an output that has since been deleted."""
    output = {"output_id": 1, "name": "lamp", "kind": "modbus", "address": "modbus://192.0.2.10:502/1?coil=0"}
    result = {"mode": "real", "action": "on", "succeeded": True, "duration_ms": 4, "server": "test"}
    return OutputAttempt.objects.create(site=site, at=at, **output | result | values)


def import_telegrams(*telegrams):
    run = Import()
    for telegram in telegrams:
        run.add(Found("saved.xml", telegram, len(telegram)))
    list(run.evaluate())
    compare_pending()


class Archive:
    def __init__(self):
        self._engine = None

    def receive(self, *telegrams, decide=True, compare=True, after_s=RECEIVED_AFTER_S):
        """Each comes just after its issue, and is decided for the sites as they are now."""
        fleet = Fleet(sites_in_force(Site.objects.active()), load_reference())
        self._engine = self._engine or Engine(fleet)
        self._engine.replace_fleet(fleet)
        fleet_entry = FleetEntry.of(fleet.sites)
        fleet_entry.archive()
        for telegram in telegrams:
            try:
                reports, status, detail = decode(telegram), Status.ACCEPTED, ""
                now = reports[0].issued_at.timestamp() + after_s
            except InvalidTelegram as error:
                reports, status, detail = [], Status.REJECTED, str(error)
                now = datetime.now(JST).timestamp()
            outcomes = [
                Outcome(
                    msgspec.json.encode(report),
                    PackedDecisions.of(self._engine.decide(report, now), fleet_entry)
                    if decide and report.is_early_warning
                    else None,
                )
                for report in reports
            ]
            arrival, sha256 = Arrival(telegram, "ingest:test"), hashlib.sha256(telegram).hexdigest()
            TelegramEntry(arrival, sha256, len(telegram), "test", now, status, detail, outcomes).archive()
        if compare:
            compare_pending()
