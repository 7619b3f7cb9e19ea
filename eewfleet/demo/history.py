"""Three made-up earthquakes with made-up observations, so that the demo's history has something to show."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import orjson
from django.utils import timezone

from alerts.history.comparison import compare_pending
from eewfleet.archive.importing import Import
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.telegram_sources import Found
from receivers.intensity import rank_of
from receivers.models import StoredReport

_FORECAST, _OBSERVED = "緊急地震速報（地震動予報）", "震源・震度に関する情報"
_AREA_NAMES = {
    "222": "宮城県中部",
    "251": "福島県浜通り",
    "300": "茨城県北部",
    "331": "埼玉県南部",
    "341": "千葉県北西部",
    "350": "東京都２３区",
    "360": "神奈川県東部",
    "372": "新潟県下越",
    "380": "富山県東部",
    "390": "石川県能登",
    "391": "石川県加賀",
    "420": "長野県北部",
    "451": "愛知県西部",
}


@dataclass(frozen=True)
class _Quake:
    event_id: str
    name: str
    days_ago: int
    latitude: float
    longitude: float
    depth_km: int
    #: Of each report.
    magnitudes: tuple[float, ...]
    #: By sub-area. With none, the earthquake is cancelled.
    observed: dict[str, str] = field(default_factory=dict)


_QUAKES = (
    _Quake(
        "made-up-hit",
        "架空の地震（富山湾） Made-up",
        *(21, 37.1, 137.4, 10),
        magnitudes=(5.6, 6.0, 6.2, 6.2),
        observed={"380": "4", "390": "5-", "391": "3", "420": "3", "372": "3", "451": "2", "331": "1"},
    ),
    # Chiba is forecast one class under its threshold, and then reaches it.
    _Quake(
        "made-up-near-miss",
        "架空の地震（茨城県沖） Made-up",
        *(12, 36.3, 141.2, 40),
        magnitudes=(4.9, 5.2, 5.3),
        observed={"300": "4", "251": "3", "341": "3", "350": "2", "331": "2", "360": "1", "222": "1"},
    ),
    _Quake(
        "made-up-false-alarm", "架空の誤報（紀伊水道） Made-up", *(4, 34.0, 135.0, 10), magnitudes=(6.6, 6.9)
    ),
)


def add_demo_history() -> None:
    if StoredReport.objects.filter(event_id=_QUAKES[0].event_id).exists():
        return
    run = Import()
    for quake in _QUAKES:
        for document in _documents(quake):
            telegram = orjson.dumps(document, option=orjson.OPT_INDENT_2)
            run.add(Found("demo", telegram, len(telegram)))
    list(run.evaluate())
    seal_history()
    compare_pending()


def _documents(quake: _Quake) -> Iterator[dict[str, Any]]:
    """In DMDATA's JSON."""
    origin = timezone.localtime().replace(microsecond=0) - timedelta(
        days=quake.days_ago, hours=quake.days_ago
    )

    def document(title: str, serial: int, after_s: int, body: dict[str, Any]) -> dict[str, Any]:
        issued_at = origin + timedelta(seconds=after_s)
        heading = {"type": title, "status": "通常", "infoType": "発表", "reportDateTime": issued_at}
        return heading | {"eventId": quake.event_id, "serialNo": str(serial), "body": body}

    last = len(quake.magnitudes)
    for serial, magnitude in enumerate(quake.magnitudes, 1):
        body = _earthquake(quake, origin, magnitude) | {"isLastInfo": serial == last and bool(quake.observed)}
        yield document(_FORECAST, serial, 2 + 3 * serial, body)
    if quake.observed:
        areas = [{"code": key, "name": _AREA_NAMES[key], "maxInt": at} for key, at in quake.observed.items()]
        intensity = {"maxInt": max(quake.observed.values(), key=rank_of), "regions": areas}
        body = _earthquake(quake, origin, quake.magnitudes[-1]) | {"intensity": intensity}
        yield document(_OBSERVED, 1, 180, body)
    else:
        yield document(_FORECAST, last, 20, {"isCanceled": True})


def _earthquake(quake: _Quake, origin: datetime, magnitude: float) -> dict[str, Any]:
    position = {"latitude": {"value": quake.latitude}, "longitude": {"value": quake.longitude}}
    hypocentre = {"name": quake.name, "coordinate": position, "depth": {"value": quake.depth_km}}
    return {"earthquake": {"originTime": origin, "hypocenter": hypocentre, "magnitude": {"value": magnitude}}}
