"""P2PQuake's JSON: 556 is JMA's warning and 551 its observations. Places have names but no codes."""

from dataclasses import replace
from typing import Any

from receivers.formats import fields, places
from receivers.formats.assembly import begin_report, finish_early_warning, finish_observation, has_body
from receivers.formats.fields import mapping, mappings
from receivers.reports import Area, Mode, Report, ReportType, Source

_OBSERVATION, _WARNING = 551, 556
# -1 (unknown) and 99 ("or more") are left out, and so read as None.
_SCALES: dict[int | None, str] = {
    0: "0", 10: "1", 20: "2", 30: "3", 40: "4", 45: "5-", 46: places.NOT_RECEIVED[0],
    50: "5+", 55: "6-", 60: "6+", 70: "7",
}  # fmt: skip
_PRODUCTS: dict[str | None, str] = {
    "ScalePrompt": "VXSE51",
    "Destination": "VXSE52",
    "ScaleAndDestination": "VXSE53",
    "DetailScale": "VXSE53",
    "Foreign": "VXSE53",
}
_CORRECTIONS = ("ScaleOnly", "DestinationOnly", "ScaleAndDestination")


def recognises(document: dict[str, Any]) -> bool:
    return _code(document) is not None and ("time" in document or "issue" in document)


def read(document: dict[str, Any]) -> Report:
    code, issue = _code(document), mapping(document, "issue")
    if code == _WARNING:
        report_type, product = ReportType.WARNING, "VXSE43"
    elif code == _OBSERVATION:
        report_type, product = ReportType.OBSERVED, _PRODUCTS.get(fields.text(issue.get("type")), str(code))
    else:
        report_type, product = ReportType.OTHER, str(code)
    report = begin_report(
        report_type,
        Mode.TEST if document.get("test") else Mode.REAL,
        "p2pquake",
        product,
        issued_at=fields.moment(issue.get("time")) or fields.moment(document.get("time")),
        event_id=issue.get("eventId"),
        serial=issue.get("serial"),
        cancelled=document.get("cancelled") is True,
        corrected=issue.get("correct") in _CORRECTIONS,
    )
    if report_type is ReportType.OBSERVED:
        # Its issue time has the seconds, and its earthquake's time is that of detection, not of origin.
        report = replace(report, detected_at=fields.moment(mapping(document, "earthquake").get("time")))
    if not has_body(report):
        return report
    return _warning(report, document) if code == _WARNING else _observation(report, document)


def _code(document: dict[str, Any]) -> int | None:
    if "code" in document:
        return fields.whole_number(document["code"], 500, 9999)
    # P2PQuake's own converter writes none.
    if "eventId" in mapping(document, "issue"):
        return _WARNING
    return _OBSERVATION if "points" in document else None


def _warning(report: Report, document: dict[str, Any]) -> Report:
    earthquake = mapping(document, "earthquake")
    assumed = earthquake.get("condition") == places.ASSUMED_CONDITION
    source, accuracy = places.grade_source(_source(earthquake, "originTime"), assumed=assumed)
    areas = map(_warned_area, mappings(document.get("areas")))
    return finish_early_warning(report, source=source, accuracy=accuracy, areas=areas)


def _warned_area(area: dict[str, Any]) -> Area:
    return places.forecast_area(
        name=area.get("name"),
        lower=_scale(area.get("scaleFrom")),
        upper=_scale(area.get("scaleTo")),
        kind=area.get("kindCode"),
        warning=fields.whole_number(area.get("kindCode"), 0, 9) is None,
        arrival=fields.moment(area.get("arrivalTime")),
        prefecture=area.get("pref"),
    )


def _observation(report: Report, document: dict[str, Any]) -> Report:
    earthquake = mapping(document, "earthquake")
    areas, stations = [], []
    for point in mappings(document.get("points")):
        name, intensity = point.get("addr"), _scale(point.get("scale"))
        if point.get("isArea"):
            areas.append(places.observed_area(name=name, intensity=intensity, prefecture=point.get("pref")))
        else:
            stations.append(places.station(name=name, intensity=intensity))
    return finish_observation(
        report,
        # Kept even with no position: there is no event id, so only the time says which earthquake it was.
        source=_source(earthquake, "time"),
        areas=areas,
        stations=stations,
        max_intensity=fields.intensity(_scale(earthquake.get("maxScale"))),
    )


def _source(earthquake: dict[str, Any], time_key: str) -> Source | None:
    """An unknown position is -200, and an unknown depth or magnitude -1."""
    if not earthquake:
        return None
    hypocentre = mapping(earthquake, "hypocenter")
    return places.read_source(
        origin_time=fields.moment(earthquake.get(time_key)),
        name=hypocentre.get("name"),
        latitude=hypocentre.get("latitude"),
        longitude=hypocentre.get("longitude"),
        depth_km=hypocentre.get("depth"),
        magnitude=fields.number(hypocentre.get("magnitude"), 0, 10),
    )


def _scale(value: object) -> str | None:
    return _SCALES.get(fields.whole_number(value, 0, 70))
