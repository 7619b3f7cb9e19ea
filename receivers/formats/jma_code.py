"""JMA's code telegrams (コード電文). Words are found by their shape, so an odd one loses no other."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from receivers.formats import fields, places
from receivers.formats.assembly import begin_report, finish_early_warning, has_body
from receivers.formats.segments import Header
from receivers.intensity import classify
from receivers.reports import Area, InvalidTelegram, Mode, Report, ReportType, Station

_TYPES = {
    "35": ReportType.FORECAST,
    "36": ReportType.FORECAST,
    "37": ReportType.FORECAST,
    "38": ReportType.LINK_TEST,
    "39": ReportType.FORECAST,
    "47": ReportType.WARNING,
    "48": ReportType.WARNING,
    "61": ReportType.REALTIME,
}
_LEVEL_TYPE = "35"
_CANCELLING_TYPES = ("39", "48")
_CANCELLING_FLAGS = ("10", "11")
# Any other flag counts as a test, never as real.
_MODES = {"00": Mode.REAL, "10": Mode.REAL, "01": Mode.TRAINING, "11": Mode.TRAINING}


def _group(pattern: str) -> re.Pattern[str]:
    return re.compile(rf" {pattern}(?!\S)")


_ORIGIN = _group(r"(\d{12})")
_EVENT = _group(r"ND(\w+)")
_STATUS_AND_SERIAL = _group(r"NCN(\S)(\S\S)")
_WARNING_SERIAL = _group(r"NCPN(\S\S)")
_SOURCE = _group(r"([NS/]\S{3}) ([EW/]\S{4}) (\S{3})(?: (\S\S) (\S\S))?")
_RANKS = _group(r"RK(\S)\S(\S)\S(\S)")
_REMARKS = _group(r"RT\S(\S)(\S)\S\S")
_AREA = _group(r"(\d{3}) S(\S\S)(\S\S) (\S{6}) (\S\S)")
_WARNED_AREAS = _group(r"PBI((?: [\d/]{3}(?!\S))+)")
_STATION = _group(r"(\w{5,10}) P(\S\S)")


def read(header: Header, words: str) -> Report:
    report_type = _TYPES.get(header.type, ReportType.OTHER)
    (event_id,) = _find(_EVENT, words)
    if not event_id and report_type not in (ReportType.LINK_TEST, ReportType.OTHER):
        raise InvalidTelegram("the code telegram has no event id (ND), or its first part has not come")
    status, serial = _find(_STATUS_AND_SERIAL, words)
    if report_type is ReportType.WARNING:
        (serial,) = _find(_WARNING_SERIAL, words)
    report = begin_report(
        report_type,
        _MODES.get(header.flag, Mode.TEST),
        "jma_code",
        header.type,
        issued_at=_moment(header.issued),
        event_id=event_id,
        serial=_serial(serial),
        cancelled=header.type in _CANCELLING_TYPES or header.flag in _CANCELLING_FLAGS,
    )
    return _with_body(report, words, final=status == "9") if has_body(report) else report


def time_of_day(digits: object, near: datetime) -> datetime | None:
    """HHMMSS, on the day that puts it closest to `near`, which is in JST."""
    if not isinstance(digits, str) or len(digits) != 6:
        return None
    same_day = fields.moment(f"{near.date()}T{digits[:2]}:{digits[2:4]}:{digits[4:]}")
    return same_day and same_day + timedelta(days=round((near - same_day) / timedelta(days=1)))


def _with_body(report: Report, words: str, final: bool) -> Report:
    # A warning states its source briefly, and then in full after NCP.
    full = words.partition(" NCP ")[2]
    latitude, longitude, depth, magnitude, largest = _find(_SOURCE, full if _SOURCE.search(full) else words)
    rank, method, rank2 = _find(_RANKS, words)
    warning_flag, technique = _find(_REMARKS, words)
    level = report.product == _LEVEL_TYPE and not magnitude.isdigit()
    source, accuracy = places.grade_source(
        places.read_source(
            origin_time=_moment(_find(_ORIGIN, words)[0]),
            latitude=_degrees(latitude),
            longitude=_degrees(longitude),
            depth_km=depth if depth.isdigit() else None,
            magnitude=_tenths(magnitude),
        ),
        assumed=technique == "9" and not level,
        rank=rank,
        rank2=rank2,
        method=places.PLACEHOLDER_METHOD if level else method,
    )
    warned_codes = _find(_WARNED_AREAS, words)[0].split()
    return finish_early_warning(
        report,
        source=source,
        accuracy=accuracy,
        areas=_areas(words.partition(" EBI")[2], report.issued_at),
        warned_areas=[
            places.forecast_area(code=code, warning=True) for code in warned_codes if code.isdigit()
        ],
        stations=_stations(words.partition(" EIP")[2]),
        max_intensity=fields.intensity(largest),
        final=final and report.type is not ReportType.WARNING,
        warning_flag=warning_flag == "1",
    )


def _find(pattern: re.Pattern[str], words: str) -> tuple[str, ...]:
    match = pattern.search(words)
    return match.groups("") if match else ("",) * pattern.groups


def _areas(words: str, issued_at: datetime) -> Iterator[Area]:
    for code, upper, lower, clock, kind in dict.fromkeys(_AREA.findall(words)):
        if lower == "//":
            # "6- or more" is written S6-//.
            lower, upper = upper, None
        yield places.forecast_area(
            code=code, lower=lower, upper=upper, kind=kind, arrival=time_of_day(clock, issued_at)
        )


def _stations(words: str) -> list[Station]:
    values = {code: _station_value(digits) for code, digits in _STATION.findall(words)}
    return [
        Station(code, intensity=None if value is None else classify(value), value=value)
        for code, value in values.items()
    ]


def _station_value(digits: str) -> float | None:
    """56 is 5.6, -1 is -0.1 and A4 is -1.4."""
    below_zero = "-ABC".find(digits[0])
    if below_zero >= 0 and digits[1].isdigit():
        return -(below_zero * 10 + int(digits[1])) / 10
    return _tenths(digits)


def _serial(digits: str) -> int | None:
    """After 99 come A0 to Z9."""
    return int(digits[0], 36) * 10 + int(digits[1]) if re.fullmatch(r"[0-9A-Z]\d", digits) else None


def _tenths(digits: str) -> float | None:
    return int(digits) / 10 if digits.isdigit() else None


def _degrees(word: str) -> float | None:
    size = _tenths(word[1:])
    return size and (-size if word[0] in "SW" else size)


def _moment(digits: str) -> datetime | None:
    return fields.moment(f"20{digits[:6]}T{digits[6:8]}:{digits[8:10]}:{digits[10:]}")
