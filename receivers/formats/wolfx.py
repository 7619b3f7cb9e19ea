"""Wolfx's `jma_eew` JSON. It quotes the code telegram that it came from, which supplies the area codes."""

import re
import unicodedata
from dataclasses import replace
from datetime import datetime
from typing import Any

from receivers.formats import fields, jma_code, places, segments
from receivers.formats.assembly import begin_report, finish_early_warning, mode_of
from receivers.reports import Accuracy, Area, InvalidTelegram, Mode, Report, ReportType

_PRODUCT = "jma_eew"
# Wolfx does not document the status of a cancellation. These name JMA's flag for a real one.
_REAL_CANCELLATION = re.compile("(通常の?)?(取消|取り消し|キャンセル)報?")
_ONE_STATION = re.compile(r"レベル|(?<!\d)1\s*点")
_SEVERAL_STATIONS_RANK = 2


def recognises(document: dict[str, Any]) -> bool:
    # Over HTTP it has no type. Other agencies' reports have no AnnouncedTime.
    return document.get("type") == _PRODUCT or ("type" not in document and "AnnouncedTime" in document)


def read(document: dict[str, Any]) -> Report:
    original = _original(document.get("OriginalText"))
    cancelled = document.get("isCancel") is True or bool(original and original.cancelled)
    report = begin_report(
        # Even under the title of a warning, the serial is the forecast's.
        ReportType.FORECAST,
        _mode(document, original, cancelled),
        "wolfx",
        _PRODUCT,
        issued_at=fields.moment(document.get("AnnouncedTime")),
        event_id=document.get("EventID"),
        serial=document.get("Serial"),
        cancelled=cancelled,
    )
    if cancelled:
        return report
    source, accuracy = _graded_source(document, original)
    return finish_early_warning(
        report,
        source=source,
        accuracy=accuracy,
        areas=_areas(document, report, original),
        max_intensity=fields.intensity(document.get("MaxIntensity")),
        final=document.get("isFinal") is True,
        warning_flag=document.get("isWarn") is True,
    )


def _original(quoted: object) -> Report | None:
    segment = next(segments.split(quoted.encode()), None) if isinstance(quoted, str) else None
    try:
        return jma_code.read(segment.header, segment.words) if segment else None
    except InvalidTelegram:
        return None


def _mode(document: dict[str, Any], original: Report | None, cancelled: bool) -> Mode:
    """Real only if something says so and nothing says otherwise."""
    said = [original.mode] if original else []
    if document.get("isTraining"):
        said.append(Mode.TRAINING)
    status = fields.mapping(document, "Issue").get("Status")
    if status is not None:
        real = cancelled and _REAL_CANCELLATION.fullmatch(fields.text(status) or "")
        said.append(Mode.REAL if real else mode_of(status))
    if not said and document.get("isTraining") is not False:
        raise InvalidTelegram("the status (real, training or test) is missing")
    return next((mode for mode in said if mode is not Mode.REAL), Mode.REAL)


def _graded_source(document: dict[str, Any], original: Report | None) -> places.Graded:
    source = places.read_source(
        origin_time=fields.moment(document.get("OriginTime")),
        name=document.get("Hypocenter"),
        latitude=document.get("Latitude"),
        longitude=document.get("Longitude"),
        depth_km=document.get("Depth"),
        # Zero can only stand for a magnitude that the code telegram left blank.
        magnitude=fields.number(document.get("Magunitude", document.get("Magnitude")), 0.1, 10),
    )
    accuracy = fields.mapping(document, "Accuracy")
    epicentre = unicodedata.normalize("NFKC", fields.text(accuracy.get("Epicenter")) or "")
    quoted = original and original.accuracy
    one_station = _ONE_STATION.search(epicentre) or quoted in (Accuracy.SINGLE_STATION, Accuracy.LEVEL)
    level = "レベル" in (fields.text(accuracy.get("Magnitude")) or "") or quoted is Accuracy.LEVEL
    rank = places.ONE_STATION_RANK if one_station else _SEVERAL_STATIONS_RANK if epicentre or quoted else None
    method = places.PLACEHOLDER_METHOD if level else None
    return places.grade_source(source, assumed=document.get("isAssumption") is True, rank=rank, method=method)


def _areas(document: dict[str, Any], report: Report, original: Report | None) -> list[Area]:
    named = [_area(entry, report.issued_at) for entry in fields.mappings(document.get("WarnArea"))]
    if original is None:
        return named
    if not named:
        same_report = (original.event_id, original.issued_at) == (report.event_id, report.issued_at)
        return list(original.areas) if same_report else []
    # Only their order ties the names to the codes, so the two lists must agree.
    if [area.intensity for area in named] != [area.intensity for area in original.areas]:
        return named
    return [
        replace(area, code=coded.code, prefecture=coded.prefecture)
        for area, coded in zip(named, original.areas, strict=True)
    ]


def _area(entry: dict[str, Any], issued_at: datetime) -> Area:
    upper, lower = fields.intensity(entry.get("Shindo1")), fields.intensity(entry.get("Shindo2"))
    remark = unicodedata.normalize("NFKC", fields.text(entry.get("Arrive")) or "")
    return places.forecast_area(
        name=entry.get("Chiiki"),
        # With no lower bound, the upper one means "or more".
        lower=lower or upper,
        upper=lower and upper,
        warning=entry.get("Type") == "警報",
        plum="PLUM" in remark,
        arrival=None if "既に" in remark else jma_code.time_of_day(entry.get("Time"), issued_at),
    )
