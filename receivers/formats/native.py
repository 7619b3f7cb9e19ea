"""Our own telegrams, for drills and sensor readings: a Report as JSON."""

from typing import Any

import msgspec

from receivers.formats.fields import MAX_NAME_CHARS, MAX_SERIAL
from receivers.reports import InvalidTelegram, Mode, Report

FORMAT = "eewfleet"
SENSOR = "sensor"
_VERSION = 1


def write(report: Report) -> bytes:
    return msgspec.json.encode({FORMAT: _VERSION, "report": report}, order="deterministic")


def read(document: dict[str, Any]) -> Report:
    if document[FORMAT] != _VERSION:
        raise InvalidTelegram("eewfleet telegram: unknown version")
    content = document.get("report")
    try:
        report = msgspec.convert(content, Report)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InvalidTelegram(f"eewfleet telegram: {ascii(str(error))[1:-1][:200]}") from None
    _check_values(report, "report")
    if report.format != FORMAT:
        raise InvalidTelegram(f"eewfleet telegram: the format must be {FORMAT!r}")
    if report.mode is Mode.REAL and (report.product != SENSOR or report.dispatch or report.cancelled):
        raise InvalidTelegram("eewfleet telegram: a drill must be a test or training")
    if not report.is_early_warning or not (report.event_id or report.product == SENSOR):
        raise InvalidTelegram("eewfleet telegram: not an early warning with an event id")
    return report


def _check_values(value: Any, name: str) -> None:
    """Refuse what has the right type, yet could not be computed with or stored."""
    if hasattr(value, "__dataclass_fields__"):
        for field in value.__dataclass_fields__:
            _check_values(getattr(value, field), field)
    elif isinstance(value, tuple | frozenset):
        for item in value:
            _check_values(item, name)
    elif not _is_sound(value, name):
        raise InvalidTelegram(f"eewfleet telegram: {name} is out of range")


_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "depth_km": (0, 1000),
    "magnitude": (-2, 10),
    "value": (-10, 10),
    "long_period_class": (0, 4),
    "serial": (0, MAX_SERIAL),
}


def _is_sound(value: Any, name: str) -> bool:
    if isinstance(value, str):
        return len(value) <= MAX_NAME_CHARS and value.replace("\u3000", " ").isprintable()
    if hasattr(value, "tzinfo"):
        return value.tzinfo is not None and 1900 <= value.year <= 2200
    if value is not None and name in _RANGES:
        lowest, highest = _RANGES[name]
        return lowest <= value <= highest
    return True
