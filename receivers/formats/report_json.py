"""A report as the JSON that `decode` prints. Programs read it, so the keys are listed here."""

from datetime import datetime
from typing import Any

from receivers.reports import Area, Report, Station


def report_to_json(report: Report) -> dict[str, Any]:
    source = "origin_time name latitude longitude depth_km magnitude assumed"
    return {
        **_values(report, "type event_id serial mode issued_at cancelled final accuracy"),
        "source": report.source and _values(report.source, source),
        "areas": [_area(area) for area in report.areas],
        "stations": [_station(station) for station in report.stations],
        **_values(report, "format product corrected max_intensity"),
        "warning": report.warns and not report.cancelled,
        "warned_prefectures": list(report.warned_prefectures),
    }


def _area(area: Area) -> dict[str, Any]:
    return {
        "code": area.code or None,
        **_values(area, "name intensity_from intensity_to long_period_class warning plum arrival"),
        **_stated(area, "long_period_or_more"),
    }


def _station(station: Station) -> dict[str, Any]:
    return _values(station, "code name intensity") | _stated(station, "value or_more long_period_class")


def _values(item: object, names: str) -> dict[str, Any]:
    return {name: _plain(getattr(item, name)) for name in names.split()}


def _stated(item: object, names: str) -> dict[str, Any]:
    """Those that are set. Zero is a value."""
    values = _values(item, names)
    return {name: each for name, each in values.items() if each is not None and each is not False}


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    return int(value) if isinstance(value, float) and value.is_integer() else value
