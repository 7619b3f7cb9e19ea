"""A report as the JSON that `decode` prints."""

from datetime import datetime
from typing import Any

from receivers.reports import Area, Report, Source, Station


def report_to_json(report: Report) -> dict[str, Any]:
    return {
        "type": report.type.value,
        "event_id": report.event_id,
        "serial": report.serial,
        "mode": report.mode.value,
        "issued_at": _time(report.issued_at),
        "cancelled": report.cancelled,
        "final": report.final,
        "accuracy": report.accuracy and report.accuracy.value,
        "source": report.source and _source(report.source),
        "areas": [_area(area) for area in report.areas],
        "stations": [_station(station) for station in report.stations],
        "format": report.format,
        "product": report.product,
        "corrected": report.corrected,
        "max_intensity": report.max_intensity,
        "warning": report.warns and not report.cancelled,
        "warned_prefectures": list(report.warned_prefectures),
    }


def _source(source: Source) -> dict[str, Any]:
    return {
        "origin_time": _time(source.origin_time),
        "name": source.name,
        "latitude": _number(source.latitude),
        "longitude": _number(source.longitude),
        "depth_km": _number(source.depth_km),
        "magnitude": _number(source.magnitude),
        "assumed": source.assumed,
    }


def _area(area: Area) -> dict[str, Any]:
    return {
        "code": area.code or None,
        "name": area.name,
        "intensity_from": area.intensity_from,
        "intensity_to": area.intensity_to,
        "long_period_class": area.long_period_class,
        "warning": area.warning,
        "plum": area.plum,
        "arrival": _time(area.arrival),
        **({"long_period_or_more": True} if area.long_period_or_more else {}),
    }


def _station(station: Station) -> dict[str, Any]:
    extras = {
        "value": _number(station.value),
        "or_more": station.or_more or None,
        "long_period_class": station.long_period_class,
    }
    stated = {key: value for key, value in extras.items() if value is not None}
    return {"code": station.code, "name": station.name, "intensity": station.intensity, **stated}


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat() if moment else None


def _number(value: float | None) -> float | None:
    return int(value) if value is not None and value == int(value) else value
