"""Builds JMA XML telegrams for made-up earthquakes, and moves real ones in time.

    quake = Quake()                       # began 5 s ago off Noto; or Quake(origin=..., magnitude=...)
    quake.forecast(1, areas=[area("380", "5-", warning=True, arrival=quake.at(25))])
    quake.forecast(2, magnitude=7.4, final=True)      # any field of Quake, for this telegram only
    quake.cancellation(2)

A telegram is issued `after` seconds from the origin time: by default 5, which for a new Quake is now.
"""

import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import count
from xml.sax.saxutils import escape

from receivers.intensity import classify
from receivers.reports import JST

TITLES = {
    "VXSE42": "緊急地震速報配信テスト",
    "VXSE43": "緊急地震速報（警報）",
    "VXSE44": "緊急地震速報（予報）",
    "VXSE45": "緊急地震速報（地震動予報）",
    "VXSE47": "リアルタイム震度",
    "VXSE51": "震度速報",
    "VXSE52": "震源に関する情報",
    "VXSE53": "震源・震度に関する情報",
    "VXSE61": "顕著な地震の震源要素更新のお知らせ",
    "VXSE62": "長周期地震動に関する観測情報",
}
STATUSES = {"real": "通常", "training": "訓練", "test": "試験"}
FIRST_REPORT_S = 5

_TIME = re.compile(rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)")
_event_numbers = count()


def _now():
    return datetime.now(JST).replace(microsecond=0)


def _new_event_id():
    """Fourteen digits like JMA's, and never the same twice in one process."""
    return f"{_now():%Y%m%d%H}{next(_event_numbers) % 10_000:04}"


def _tag(name, *content, **attributes):
    """An element, or nothing when it has no content."""
    inner = "".join(str(part) for part in content if part is not None)
    opening = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{opening}>{inner}</{name}>" if inner else ""


def _named(name, code):
    return _tag("Name", escape(name)) + _tag("Code", code)


def _time(moment):
    return moment and moment.astimezone(JST).isoformat()


def _range(name, lower, upper):
    return _tag(name, _tag("From", lower), _tag("To", upper))


def area(
    code,
    intensity,
    *,
    upper=None,
    warning=False,
    plum=False,
    arrival=None,
    long_period_class=None,
    name=None,
    prefecture="富山",
):
    """A sub-area's forecast. `upper` may be "over". With no `arrival` the shaking has arrived."""
    kind = f"{warning:d}{9 if plum else 0 if arrival else 1}"
    return _tag(
        "Pref",
        _named(prefecture, "9160"),
        _tag(
            "Area",
            _named(name or f"区域{code}", code),
            _tag("Category", _tag("Kind", _named(TITLES["VXSE43" if warning else "VXSE44"], kind))),
            _range("ForecastInt", intensity, upper or intensity),
            _range("ForecastLgInt", long_period_class, long_period_class),
            _tag("ArrivalTime", _time(arrival)),
            _tag("Condition", "既に主要動到達と推測" if kind[1] == "1" else None),
        ),
    )


def station(code, intensity=None, *, value=None, name=None, long_period_class=None):
    """A station with an observed class, or with a real-time `value`."""
    return _tag(
        "IntensityStation",
        _named(name or f"観測点{code}", code),
        _tag("Int", intensity or classify(value)),
        _tag("K", value),
        _tag("LgInt", long_period_class),
    )


def observed_area(code, intensity, stations=(), *, name=None, long_period_class=None, prefecture="富山県"):
    city = _tag("City", _named("試験市", "1620100"), *stations) if stations else None
    largest = _tag("MaxInt", intensity) + _tag("MaxLgInt", long_period_class)
    return _tag(
        "Pref", _named(prefecture, "16"), _tag("Area", _named(name or f"区域{code}", code), largest, city)
    )


@dataclass(frozen=True)
class Quake:
    origin: datetime = field(default_factory=lambda: _now() - timedelta(seconds=FIRST_REPORT_S))
    event_id: str = field(default_factory=_new_event_id)
    latitude: float = 37.5
    longitude: float = 137.2
    depth_km: int = 10
    #: None makes a 100-gal (level) report.
    magnitude: float | None = 7.0
    name: str = "能登半島沖"
    mode: str = "real"
    one_station: bool = False
    assumed: bool = False

    def at(self, seconds):
        return self.origin + timedelta(seconds=seconds)

    def forecast(
        self,
        serial=1,
        *,
        after=FIRST_REPORT_S,
        areas=(),
        max_intensity=None,
        final=False,
        product="VXSE45",
        **changes,
    ):
        quake = replace(self, **changes)
        level = quake.magnitude is None
        largest = _range("ForecastInt", *(("5-", "over") if level else (max_intensity, max_intensity)))
        body = quake._earthquake() + _tag("Intensity", _tag("Forecast", largest, *areas))
        body += _tag("NextAdvisory", "これが最終報です。" if final else None)
        return quake._telegram(product, serial, after, body)

    def warning(self, serial=1, *, areas, **options):
        return self.forecast(serial, areas=areas, product="VXSE43", **options)

    def realtime(self, serial=1, *, stations, area_code="390", after=FIRST_REPORT_S, **changes):
        quake = replace(self, **changes)
        observation = _tag("Intensity", _tag("Observation", observed_area(area_code, None, stations)))
        return quake._telegram("VXSE47", serial, after, quake._earthquake() + observation)

    def cancellation(self, serial=1, *, after=FIRST_REPORT_S, product="VXSE45", **changes):
        """With an observed report's `product`, its withdrawal."""
        body = _tag("Text", "先ほどの情報を取り消します。")
        return replace(self, **changes)._telegram(product, serial, after, body, "取消")

    def observed(self, serial=1, *, areas=(), after=180, product="VXSE53", corrected=False, **changes):
        """`areas` come from `observed_area`."""
        quake = replace(self, **changes)
        body = "" if product == "VXSE51" else quake._earthquake(early=False)
        body += _tag("Intensity", _tag("Observation", *areas))
        return quake._telegram(product, serial, after, body, "訂正" if corrected else "発表")

    def _earthquake(self, early=True):
        level = early and self.magnitude is None
        placeholder = level or self.assumed
        rank = 1 if placeholder or self.one_station else 4
        magnitude, depth_km = (1.0, 10) if self.assumed else (self.magnitude, self.depth_km)
        position = f"{self.latitude:+}{self.longitude:+}{-round(depth_km * 1000):+}/"
        accuracy = _tag(
            "Accuracy",
            _tag("Epicenter", "NaN", rank=rank, rank2=rank),
            _tag("Depth", "NaN", rank=rank),
            _tag("MagnitudeCalculation", "NaN", rank=8 if placeholder else 4),
        )
        place = _tag("Area", _named(self.name, "495"), _tag("jmx_eb:Coordinate", position))
        return _tag(
            "Earthquake",
            _tag("OriginTime", None if level else _time(self.origin)),
            _tag("Condition", "仮定震源要素" if self.assumed else None),
            _tag("ArrivalTime", _time(self.at(2))),
            _tag("Hypocenter", place, accuracy if early else None),
            _tag("jmx_eb:Magnitude", "NaN" if magnitude is None else magnitude, type="Mj"),
        )

    def _telegram(self, product, serial, after, body, info_type="発表"):
        issued_at, title = self.at(after), _tag("Title", TITLES[product])
        control = _tag(
            "Control",
            title,
            _tag("DateTime", f"{issued_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
            _tag("Status", STATUSES[self.mode]),
            _tag("PublishingOffice", "気象庁"),
        )
        head = _tag(
            "Head",
            title,
            _tag("ReportDateTime", _time(issued_at)),
            _tag("EventID", escape(self.event_id)),
            _tag("InfoType", info_type),
            _tag("Serial", serial),
            xmlns="http://xml.kishou.go.jp/jmaxml1/informationBasis1/",
        )
        namespaces = {
            "xmlns": "http://xml.kishou.go.jp/jmaxml1/body/seismology1/",
            "xmlns:jmx_eb": "http://xml.kishou.go.jp/jmaxml1/elementBasis1/",
        }
        report = _tag(
            "Report",
            control,
            head,
            _tag("Body", body, **namespaces),
            xmlns="http://xml.kishou.go.jp/jmaxml1/",
        )
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{report}\n'.encode()


def link_test(issued_at=None):
    issued_at = issued_at or _now()
    quake = Quake(issued_at, f"{issued_at:%Y%m%d%H%M%S}", mode="test")
    return quake._telegram("VXSE42", 1, 0, _tag("Text", "配信テストです。"))


def retimed(xml, issued_at=None):
    """The telegram as if issued at `issued_at` (by default now), with every other time moved as far."""
    stated = re.search(rb"<ReportDateTime>([^<]+)", xml)[1]
    shift = (issued_at or _now()) - datetime.fromisoformat(stated.decode())

    def move(match):
        moved = datetime.fromisoformat(match[0].decode()) + shift
        return moved.isoformat().replace("+00:00", "Z").encode()

    return _TIME.sub(move, xml)
