"""Puts a report together, so that every format checks and derives the same things."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from receivers.formats import fields
from receivers.intensity import Intensity, rank_of
from receivers.reports import Accuracy, Area, InvalidTelegram, Mode, Report, ReportType, Source, Station

MAX_EVENT_ID_CHARS = 64
#: No shaking takes this long to cross Japan. A later time would hold an alert on screen until then.
MAX_LEAD_TIME = timedelta(minutes=30)


def begin_report(
    report_type: ReportType,
    mode: Mode,
    wire_format: str,
    product: str,
    *,
    issued_at: datetime | None,
    event_id: object = None,
    serial: object = None,
    cancelled: bool = False,
    corrected: bool = False,
) -> Report:
    """A report with no body yet, which is all there is to a cancellation or a link test."""
    if issued_at is None:
        raise InvalidTelegram("the issue time is missing or not a valid time")
    event = fields.text(str(event_id) if type(event_id) is int else event_id, MAX_EVENT_ID_CHARS + 1)
    if event and len(event) > MAX_EVENT_ID_CHARS:
        raise InvalidTelegram(f"the event id is longer than {MAX_EVENT_ID_CHARS} characters")
    report = Report(
        report_type, mode, issued_at, wire_format, product, event, fields.serial(serial), cancelled, corrected
    )
    if report.is_early_warning and event is None:
        raise InvalidTelegram("the event id is missing")
    return report


def has_body(report: Report) -> bool:
    return not report.cancelled and report.type not in (ReportType.LINK_TEST, ReportType.OTHER)


def finish_early_warning(
    report: Report,
    *,
    source: Source | None,
    accuracy: Accuracy | None,
    areas: Iterable[Area],
    warned_areas: Iterable[Area] = (),
    stations: Sequence[Station] = (),
    max_intensity: Intensity | None = None,
    final: bool = False,
    warning_flag: bool = False,
) -> Report:
    """`warned_areas` is the telegram's separate list of where the warning applies, if it has one."""
    latest = report.issued_at + MAX_LEAD_TIME
    if source and source.origin_time and source.origin_time > latest:
        source = replace(source, origin_time=None)
    all_areas = tuple(
        replace(area, arrival=None) if area.arrival and area.arrival > latest else area
        for area in _with_warned(areas, warned_areas)
        if area.code or area.name
    )
    warned = [area.prefecture for area in all_areas if area.warning]
    warning_flag = warning_flag or bool(warned) or report.type is ReportType.WARNING
    says_source = source not in (None, Source())
    if not (all_areas or stations or says_source or max_intensity or final or warning_flag):
        raise InvalidTelegram("the report is empty: it has no usable position, no areas and nothing else")
    return replace(
        report,
        final=final,
        accuracy=accuracy,
        source=source,
        areas=all_areas,
        stations=tuple(stations),
        max_intensity=max_intensity or _largest(all_areas),
        warning_flag=warning_flag,
        warned_prefectures=tuple(dict.fromkeys(filter(None, warned))),
    )


def finish_observation(
    report: Report,
    *,
    source: Source | None,
    areas: Sequence[Area],
    stations: Sequence[Station],
    max_intensity: Intensity | None,
) -> Report:
    return replace(
        report,
        source=source,
        areas=tuple(area for area in areas if area.code or area.name),
        stations=tuple(stations),
        max_intensity=max_intensity or _largest(areas),
    )


def held_to(mode: Mode, report: Report) -> Report:
    """The report, but not real if whatever carried it says that it is not."""
    return replace(report, mode=mode) if report.mode is Mode.REAL else report


def _with_warned(areas: Iterable[Area], warned_areas: Iterable[Area]) -> Iterable[Area]:
    unlisted = {area.code: area for area in warned_areas if area.code}
    for area in areas:
        listed = unlisted.pop(area.code, None)
        yield replace(area, warning=True) if listed and not area.warning else area
    yield from unlisted.values()


def _largest(areas: Iterable[Area]) -> Intensity | None:
    return max((area.intensity for area in areas), key=rank_of, default=None)
