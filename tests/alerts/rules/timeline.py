"""Plays made-up telegrams to made-up sites. Times are seconds after the origin time.

On firm ground and for a source 10 km deep:

            distance   S wave   M5.0   M6.0   M7.0
    NEAR      30 km     9.4 s    3      4      5+
    MID      100 km    29.0 s    2      3      4
    FAR      300 km    77.3 s    0      1      2
"""

from datetime import datetime

from alerts.displays.messages import alert_to_json
from alerts.rules.decisions import Action, Reason
from alerts.rules.engine import Engine, Fleet
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from receivers.reports import JST
from tests.support.telegrams import Quake

ORIGIN = datetime(2030, 12, 31, 23, 59, 45, tzinfo=JST)
NEAR = {"latitude": 34.27, "longitude": 135.0, "area_code": "101", "arv400": 1.0}
MID = {"latitude": 34.9, "longitude": 135.0, "area_code": "102", "arv400": 1.0}
FAR = {"latitude": 36.7, "longitude": 135.0, "area_code": "103", "arv400": 1.0}
STATIONS = {"S1": (34.3, 135.0), "S2": (34.2, 135.1)}

QUAKE = Quake(ORIGIN, "first", latitude=34.0, longitude=135.0, magnitude=6.0)
OTHER = Quake(ORIGIN, "second", latitude=34.0, longitude=135.0, magnitude=6.0)


def fleet(**sites):
    specs = [SiteSpec(code, code, **columns) for code, columns in sites.items()]
    return Fleet(specs, Reference(realtime_stations=STATIONS))


class Timeline:
    def __init__(self, **sites):
        self.engine = Engine(fleet(**sites))
        self.now = ORIGIN.timestamp()

    def send(self, telegram, **expected):
        """Deliver at the issue time, and check each named site's "action" or "action/reason"."""
        [report] = decode(telegram) if isinstance(telegram, bytes) else [telegram]
        self.now = max(self.now, report.issued_at.timestamp())
        decisions = self.engine.decide(report, self.now)
        got = {}
        for code, wanted in expected.items():
            place = self.engine.fleet.places[code]
            action, reason = Action(decisions.action[place]), Reason(decisions.reason[place])
            got[code] = (f"{action.name}/{reason.name}" if "/" in wanted else action.name).lower()
        assert got == expected
        return decisions

    def at(self, seconds):
        self.now = ORIGIN.timestamp() + seconds
        self.engine.expire(self.now)
        return self

    def screen(self, code, *keys):
        """What the site shows, the worst first: by default each alert's event and stage."""
        alerts = map(alert_to_json, self.engine.alerts_at(self.engine.fleet.places[code]))
        return [tuple(alert[key] for key in keys or ("event_id", "stage")) for alert in alerts]

    def quiet_changes(self):
        return [self.engine.fleet.sites[place].code for place in self.engine.take_quiet_changes()]
