"""What the reports under one event id say of their earthquake."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from forecasts.methods.areas import name_key
from forecasts.methods.positions import position_of
from forecasts.observations.standing import in_force
from receivers.formats import native
from receivers.intensity import Intensity, rank_of
from receivers.reports import JST, Accuracy, Report, ReportType, Source

#: Distant earthquakes are reported for days. An origin further back than this is garbled.
_MAX_AGE_S = 30 * 86400
_MAX_DETECTION_AGE_S = 1800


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


def thread_key(report: Report) -> str:
    """P2PQuake's observations have no event id, so their time and place stand in for one."""
    if report.event_id:
        return report.event_id
    origin = report.source.origin_time if report.source else None
    position = position_of(report.source)
    place = f"-{position[0]:.1f}-{position[1]:.1f}" if position else ""
    return f"at-{origin or report.issued_at:%Y%m%d%H%M%S}{place}"


def summarise(reports: Sequence[Report]) -> Thread:
    """`reports` share a key. Their order does not matter."""
    reports = sorted(reports, key=lambda report: (report.issued_at, report.serial or 0))
    early = [report for report in reports if report.is_early_warning and report.product != native.SENSOR]
    located = [report for report in early if _is_located(report)]
    observed = in_force([report for report in reports if report.type is ReportType.OBSERVED])
    settled = [report for report in observed if position_of(report.source)]

    source = _last_source(settled) or _last_source(located) or _last_source(early) or _last_source(observed)
    # An early warning has the origin to the second, where an observed report has only the minute.
    timed = _last_source(located) or _last_source(early)
    earliest, latest = _span(reports[0], timed if timed and timed.origin_time else source)
    sensors = (position_of(each) for r in reports if r.product == native.SENSOR for each in r.stations)
    return Thread(
        key=thread_key(reports[0]),
        has_id=bool(reports[0].event_id),
        earliest=earliest,
        latest=latest,
        source=source,
        position=position_of(source) or next(filter(None, sensors), None),
        areas=frozenset(map(name_key, {area.name for r in reports for area in r.areas if area.name})),
        early_warnings=len(early),
        located=bool(located),
        cancelled=any(report.cancelled for report in early),
        warned=any(report.warns for report in early),
        max_forecast=max((report.max_intensity for report in early), key=rank_of, default=None),
        settled=bool(settled),
        sensors_only=all(report.product == native.SENSOR for report in reports),
        public=any(report.format != native.FORMAT for report in reports),
    )


def _is_located(report: Report) -> bool:
    return report.accuracy is Accuracy.MULTI_STATION and bool(report.source and not report.source.assumed)


def _last_source(reports: Sequence[Report]) -> Source | None:
    return next((report.source for report in reversed(reports) if report.source), None)


def _span(first: Report, source: Source | None) -> tuple[float, float]:
    issued = first.issued_at.timestamp()
    if (
        source
        and source.origin_time
        and abs(issued - (origin := source.origin_time.timestamp())) < _MAX_AGE_S
    ):
        to_the_minute = source.origin_time.second == 0 and not first.is_early_warning
        return origin, origin + 59 * to_the_minute
    if first.is_early_warning:
        return issued, issued
    # JMA's event id is the time of detection.
    with suppress(ValueError):
        detected = datetime.strptime(first.event_id or "", "%Y%m%d%H%M%S").replace(tzinfo=JST).timestamp()
        if -60 <= issued - detected <= _MAX_DETECTION_AGE_S:
            return detected, detected
    return issued - 180, issued
