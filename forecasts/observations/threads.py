"""What the reports under one event id say of their earthquake."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from forecasts.methods.areas import name_key
from forecasts.methods.positions import position_of
from forecasts.observations.standing import FULL, in_force, in_order, sent
from receivers.formats import native
from receivers.formats.prefectures import prefecture_of
from receivers.intensity import Intensity, rank_of
from receivers.reports import JST, Accuracy, Report, ReportType, Source

#: Distant earthquakes are reported for days. An origin further back than this is garbled.
_MAX_AGE_S = 30 * 86400
_MAX_DETECTION_AGE_S = 1800
#: More earthquakes than this are not told apart under one time and place.
_MAX_SPLIT = 9


@dataclass(frozen=True, slots=True)
class Thread:
    key: str
    #: The key is an event id, and not one made up for reports that have none.
    has_id: bool
    #: The earthquake began between these two, in seconds since the epoch.
    earliest: float
    latest: float
    source: Source | None
    position: tuple[float, float] | None
    #: The names of the sub-areas that any report lists.
    areas: frozenset[str]
    early_warnings: int
    #: Some early warning had a hypocentre from several stations.
    located: bool
    cancelled: bool
    warned: bool
    max_forecast: Intensity | None
    #: `source` comes from an observed report.
    settled: bool
    sensors_only: bool
    #: Some report came from outside the company, and so gives no site away.
    public: bool
    #: The start of each minute in which a report, or the event id, says that it was detected.
    detected: tuple[float, ...] = ()
    #: Each source with a position that an observed report gave, even one since withdrawn.
    sources: tuple[Source, ...] = ()
    corrected: bool = False
    #: Those of the sub-areas that the observed reports list.
    prefectures: frozenset[str] = frozenset()
    #: When its first report, and its first full report (VXSE53), were sent.
    first_sent_at: float = 0
    fully_reported_at: float | None = None


def thread_key(report: Report) -> str:
    """P2PQuake's observations have no event id, so their time and place stand in for one."""
    if report.event_id:
        return report.event_id
    origin = report.source.origin_time if report.source else None
    position = position_of(report.source)
    place = f"-{position[0]:.1f}-{position[1]:.1f}" if position else ""
    return f"at-{origin or report.issued_at:%Y%m%d%H%M%S}{place}"


def split_keys(key: str) -> list[str]:
    """Every key that `split_threads` may give to reports with this `thread_key`."""
    return [key, *(f"{key}_{number}" for number in range(2, _MAX_SPLIT + 1))]


def split_threads(reports: Sequence[Report]) -> dict[str, list[Report]]:
    """By key. With no event id, reports that share a `thread_key` may yet be of several earthquakes.

    The first to be sent keeps the plain key. Those that belong together after all are joined by grouping.
    """
    threads: list[list[Report]] = []
    for report in in_order(reports):
        own = next((thread for thread in threads if _continues(report, thread[-1])), None)
        if own is None and len(threads) < _MAX_SPLIT:
            threads.append([])
        (own or threads[-1]).append(report)
    return dict(zip(split_keys(thread_key(reports[0])), threads, strict=False))


def _continues(report: Report, earlier: Report) -> bool:
    if report.event_id or report.is_early_warning:
        return True
    if position_of(report.source):
        return report.source == earlier.source
    areas, earlier_areas = _area_names([report]), _area_names([earlier])
    return bool(areas & earlier_areas) or not (areas and earlier_areas)


def summarise(reports: Sequence[Report], key: str = "") -> Thread:
    """`reports` are one thread, by default under their `thread_key`. Their order does not matter."""
    reports = in_order(reports)
    early = [report for report in reports if report.is_early_warning and report.product != native.SENSOR]
    located = [report for report in early if _is_located(report)]
    ever_observed = [report for report in reports if report.type is ReportType.OBSERVED]
    observed = in_force(ever_observed)
    settled = [report for report in observed if position_of(report.source)]

    source = _last_source(settled) or _last_source(located) or _last_source(early) or _last_source(observed)
    # An early warning has the origin to the second, where an observed report has only the minute.
    timed = _last_source(located) or _last_source(early)
    earliest, latest = _span(reports[0], timed if timed and timed.origin_time else source)
    sensors = (position_of(each) for r in reports if r.product == native.SENSOR for each in r.stations)
    return Thread(
        key=key or thread_key(reports[0]),
        has_id=bool(reports[0].event_id),
        earliest=earliest,
        latest=latest,
        source=source,
        position=position_of(source) or next(filter(None, sensors), None),
        areas=_area_names(reports),
        early_warnings=len(early),
        located=bool(located),
        cancelled=any(report.cancelled for report in early),
        warned=any(report.warns for report in early),
        max_forecast=max((report.max_intensity for report in early), key=rank_of, default=None),
        settled=bool(settled),
        sensors_only=all(report.product == native.SENSOR for report in reports),
        public=any(report.format != native.FORMAT for report in reports),
        detected=_minutes_of_detection(reports, earliest),
        sources=tuple(dict.fromkeys(r.source for r in ever_observed if r.source and position_of(r.source))),
        corrected=any(report.corrected for report in ever_observed),
        first_sent_at=sent(reports[0]).timestamp(),
        fully_reported_at=next((sent(r).timestamp() for r in observed if r.product == FULL), None),
        prefectures=frozenset(
            name
            for report in ever_observed
            for area in report.areas
            if (name := prefecture_of(area.code) or area.prefecture)
        ),
    )


def _area_names(reports: Sequence[Report]) -> frozenset[str]:
    return frozenset(map(name_key, {area.name for report in reports for area in report.areas if area.name}))


def _is_located(report: Report) -> bool:
    is_placed = report.source and position_of(report.source) and not report.source.assumed
    return report.accuracy is Accuracy.MULTI_STATION and bool(is_placed)


def _last_source(reports: Sequence[Report]) -> Source | None:
    """One with no position does not replace one that has."""
    sources = [report.source for report in reversed(reports) if report.source]
    return next(filter(position_of, sources), sources[0] if sources else None)


def _minutes_of_detection(reports: Sequence[Report], earliest: float) -> tuple[float, ...]:
    times = [report.detected_at.timestamp() for report in reports if report.detected_at]
    times += filter(None, [_time_in_id(reports[0])])
    return tuple(sorted({t - t % 60 for t in times if -120 <= t - earliest <= _MAX_DETECTION_AGE_S}))


def _time_in_id(report: Report) -> float | None:
    """JMA's event id is the time of detection."""
    with suppress(ValueError, OverflowError):
        moment = datetime.strptime(report.event_id or "", "%Y%m%d%H%M%S").replace(tzinfo=JST).timestamp()
        if moment <= report.issued_at.timestamp() + 60:
            return moment
    return None


def _span(first: Report, source: Source | None) -> tuple[float, float]:
    issued = first.issued_at.timestamp()
    origin = source.origin_time if source else None
    if origin and abs(issued - origin.timestamp()) < _MAX_AGE_S:
        to_the_minute = origin.second == 0 and not first.is_early_warning
        return origin.timestamp(), origin.timestamp() + 59 * to_the_minute
    if first.is_early_warning:
        return issued, issued
    if (detected := _time_in_id(first)) and issued - detected <= _MAX_DETECTION_AGE_S:
        return detected, detected
    if first.detected_at and 0 <= issued - (minute := first.detected_at.timestamp()) <= _MAX_DETECTION_AGE_S:
        return minute, minute + 59
    return issued - 180, issued
