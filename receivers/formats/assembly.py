"""Puts a report together, so that every format checks and derives the same things."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from receivers.formats import fields
from receivers.intensity import Intensity, rank_of
from receivers.reports import Accuracy, Area, InvalidTelegram, Mode, Report, ReportType, Source, Station

MAX_EVENT_ID_CHARS = 64
#: No shaking takes this long to cross Japan. A later time would hold an alert on screen until then.
MAX_LEAD_TIME = timedelta(minutes=30)
_MAX_PRODUCT_CHARS = 32
# Titles in NFKC form. VXSE40 and VXSE41 bear the titles of their successors, VXSE43 and VXSE44.
_PRODUCTS = {
    "緊急地震速報配信テスト": ("VXSE42", ReportType.LINK_TEST),
    "緊急地震速報(警報)": ("VXSE43", ReportType.WARNING),
    "緊急地震速報(予報)": ("VXSE44", ReportType.FORECAST),
    "緊急地震速報(地震動予報)": ("VXSE45", ReportType.FORECAST),
    "リアルタイム震度": ("VXSE47", ReportType.REALTIME),
    "震度速報": ("VXSE51", ReportType.OBSERVED),
    "震源に関する情報": ("VXSE52", ReportType.OBSERVED),
    "震源・震度に関する情報": ("VXSE53", ReportType.OBSERVED),
    "顕著な地震の震源要素更新のお知らせ": ("VXSE61", ReportType.OBSERVED),
    "長周期地震動に関する観測情報": ("VXSE62", ReportType.OBSERVED),
}
_MODES: dict[str | None, Mode] = {"通常": Mode.REAL, "訓練": Mode.TRAINING}
#: 震源要素を訂正します。 JMA corrects a source with an ordinary report that has this comment.
_CORRECTION_COMMENT = "0256"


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
    sent_at: datetime | None = None,
) -> Report:
    """A report with no body yet, which is all there is to a cancellation or a link test."""
    if issued_at is None:
        raise InvalidTelegram("the issue time is missing or not a valid time")
    event = fields.text(str(event_id) if type(event_id) is int else event_id, MAX_EVENT_ID_CHARS + 1)
    if event and len(event) > MAX_EVENT_ID_CHARS:
        raise InvalidTelegram(f"the event id is longer than {MAX_EVENT_ID_CHARS} characters")
    number = fields.whole_number(serial, 0, fields.MAX_SERIAL)
    report = Report(report_type, mode, issued_at, wire_format, product, event, number, cancelled, corrected)
    if report.is_early_warning and event is None:
        raise InvalidTelegram("the event id is missing")
    return replace(report, sent_at=sent_at or issued_at) if report_type is ReportType.OBSERVED else report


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
    target: object = None,
    arrival: object = None,
    comments: Iterable[object] = (),
) -> Report:
    """`target` and `arrival` are JMA's times of those names, and `comments` the codes of its comments."""
    return replace(
        report,
        # A first bulletin has no earthquake to state it in. Any other's target is its own issue.
        detected_at=report.detected_at or fields.moment(target if report.product == "VXSE51" else arrival),
        corrected=report.corrected or _CORRECTION_COMMENT in map(fields.code, comments),
        source=source,
        areas=tuple(area for area in areas if area.code or area.name),
        stations=tuple(stations),
        max_intensity=max_intensity or _largest(areas),
    )


def mode_of(status: object) -> Mode:
    """A status that we do not know counts as a test, never as real."""
    return _MODES.get(fields.text(status), Mode.TEST)


def read_heading(
    wire_format: str,
    *,
    title: object,
    status: object,
    info_type: object,
    reported: object,
    sent: object,
    event_id: object,
    serial: object,
) -> Report:
    """The heading of a JMA XML telegram, which DMDATA's JSON repeats word for word."""
    name = fields.text(title, _MAX_PRODUCT_CHARS)
    if name is None:
        raise InvalidTelegram("the title is missing")
    if fields.text(status) is None:
        raise InvalidTelegram("the status (real, training or test) is missing")
    product, report_type = _PRODUCTS.get(unicodedata.normalize("NFKC", name), (name, ReportType.OTHER))
    return begin_report(
        report_type,
        mode_of(status),
        wire_format,
        product,
        issued_at=fields.moment(reported) or fields.moment(sent),
        event_id=event_id,
        serial=serial,
        cancelled=fields.text(info_type) == "取消",
        corrected=fields.text(info_type) == "訂正",
        sent_at=fields.moment(sent),
    )


def _with_warned(areas: Iterable[Area], warned_areas: Iterable[Area]) -> Iterable[Area]:
    unlisted = {area.code: area for area in warned_areas if area.code}
    for area in areas:
        listed = unlisted.pop(area.code, None)
        yield replace(area, warning=True) if listed and not area.warning else area
    yield from unlisted.values()


def _largest(areas: Iterable[Area]) -> Intensity | None:
    return max((area.intensity for area in areas), key=rank_of, default=None)
