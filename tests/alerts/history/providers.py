"""One made-up observed report as each provider sends it."""

import json
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from forecasts.reference.lists import StationSpec
from receivers.reports import JST
from tests.receivers.formats.samples import frame
from tests.support.telegrams import TITLES, Quake, observed_area, station

#: A station in each of these sub-areas, with the sub-area's name and prefecture.
PLACES = {
    "toyama": (StationSpec("1620100", "富山の点", 36.71, 137.21, "380"), "富山県東部", "富山県"),
    "noto": (StationSpec("1720400", "能登の点", 37.39, 136.90, "390"), "石川県能登", "石川県"),
    "fukui": (StationSpec("1820200", "福井の点", 35.65, 136.06, "401"), "福井県嶺南", "福井県"),
    "naha": (StationSpec("4720100", "那覇の点", 26.21, 127.69, "801"), "沖縄県本島中南部", "沖縄県"),
}
_SCALES = {"1": 10, "2": 20, "3": 30, "4": 40, "5-": 45, "5+": 50, "6-": 55, "6+": 60, "7": 70}
_RELAYED_AS = {"VXSE51": "ScalePrompt", "VXSE52": "Destination", "VXSE53": "DetailScale"}


def quake_at(clock, detected_after=2, day="2025-04-09", **changes):
    """Its id is the time of its detection, as JMA's are."""
    quake = Quake(datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=JST), **changes)
    return replace(quake, event_id=f"{quake.at(detected_after):%Y%m%d%H%M%S}")


def _minute(moment):
    return moment.replace(second=0).isoformat()


@dataclass(frozen=True)
class Said:
    """Sent `after` seconds from the origin. JMA's own copies state every other time to the minute."""

    quake: Quake
    product: str
    after: int
    felt: dict = field(default_factory=dict)
    serial: int | None = None
    comments: str = "0262"
    withdrawal: bool = False

    @property
    def _sent(self):
        return self.quake.at(self.after)

    @property
    def _detected(self):
        return datetime.strptime(self.quake.event_id, "%Y%m%d%H%M%S").replace(tzinfo=JST)

    def _places(self):
        return [(*PLACES[key], intensity) for key, intensity in self.felt.items()]

    def xml(self):
        areas = [
            observed_area(
                spec.area_code,
                intensity,
                [] if self.product == "VXSE51" else [station(spec.code, intensity, name=spec.name)],
                name=name,
                prefecture=prefecture,
            )
            for spec, name, prefecture, intensity in self._places()
        ]
        options = {"after": self.after, "product": self.product}
        if self.withdrawal:
            text = self.quake.cancellation(self.serial, **options).decode()
        else:
            text = self.quake.observed(self.serial, areas=areas, **options).decode()
        target = self._detected if self.product == "VXSE51" else self._sent
        text = text.replace("<EventID>", f"<TargetDateTime>{_minute(target)}</TargetDateTime><EventID>")
        times = {"ReportDateTime": self._sent, "OriginTime": self.quake.origin, "ArrivalTime": self._detected}
        for name, moment in times.items():
            text = re.sub(f"<{name}>[^<]*", f"<{name}>{_minute(moment)}", text)
        comments = f"<Comments><VarComment><Code>{self.comments}</Code></VarComment></Comments>"
        return text.replace("</Body>", f"{comments}</Body>").encode()

    def framed(self):
        return json.dumps(frame(self.xml())).encode()

    def dmdata(self):
        quake, bulletin = self.quake, self.product == "VXSE51"
        position = {"latitude": {"value": quake.latitude}, "longitude": {"value": quake.longitude}}
        earthquake = {
            "originTime": _minute(quake.origin),
            "arrivalTime": _minute(self._detected),
            "hypocenter": {"name": quake.name, "coordinate": position, "depth": {"value": quake.depth_km}},
            "magnitude": {"value": quake.magnitude},
        }
        regions = [{"code": s.area_code, "name": name, "maxInt": felt} for s, name, _, felt in self._places()]
        stations = [{"code": s.code, "name": s.name, "int": felt} for s, _, _, felt in self._places()]
        body = {
            "earthquake": None if bulletin else earthquake,
            "intensity": {"regions": regions, "stations": [] if bulletin else stations},
            "comments": {"var": {"codes": self.comments.split()}},
        }
        document = {
            "type": TITLES[self.product],
            "status": "通常",
            "infoType": "取消" if self.withdrawal else "発表",
            "pressDateTime": self._sent.astimezone(UTC).isoformat(),
            "reportDateTime": _minute(self._sent),
            "targetDateTime": _minute(self._detected if bulletin else self._sent),
            "eventId": quake.event_id,
            "serialNo": self.serial,
            "body": {} if self.withdrawal else body,
        }
        return json.dumps(document).encode()

    def p2p(self, correct="None"):
        """With no id, and the minute of detection in the place of the origin."""
        quake, bulletin = self.quake, self.product == "VXSE51"
        known = quake.name, quake.latitude, quake.longitude, quake.depth_km, quake.magnitude
        values = ("", -200, -200, -1, -1) if bulletin else known
        keys = "name", "latitude", "longitude", "depth", "magnitude"
        sent = f"{self._sent:%Y/%m/%d %H:%M:%S}"
        document = {
            "code": 551,
            "issue": {"type": _RELAYED_AS[self.product], "time": sent, "correct": correct},
            "earthquake": {
                "time": f"{self._detected:%Y/%m/%d %H:%M}:00",
                "hypocenter": dict(zip(keys, values, strict=True)),
            },
            "points": [
                {"pref": pref, "addr": name if bulletin else s.name, "isArea": bulletin, "scale": _SCALES[n]}
                for s, name, pref, n in self._places()
            ],
        }
        return json.dumps(document).encode()


def bulletin(quake, after, **felt):
    return Said(quake, "VXSE51", after, felt)


def full(quake, after, serial=1, **felt):
    return Said(quake, "VXSE53", after, felt, serial)


JMAS_OWN = (Said.xml, Said.framed, Said.dmdata)
PROVIDERS = (*JMAS_OWN, Said.p2p)
