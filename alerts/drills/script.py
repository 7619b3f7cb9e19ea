"""A drill's reports, and the telegrams that every server process makes of them, byte for byte alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import msgspec

from alerts.models import Drill
from receivers.formats import native
from receivers.reports import JST, Dispatch, Mode, Report, ReportType
from receivers.runtime.language import Text

PRODUCT = "drill"


class Earthquake(NamedTuple):
    title: Text
    #: In the order of issue. Only the differences between their times count.
    reports: list[Report]


def reports_of(drill: Drill, start: datetime, script: Sequence[Report] = ()) -> list[Report]:
    """Its own script, or another, as the drill sends it."""
    script = script or msgspec.json.decode(drill.script, type=list[Report])
    return staged(script, start, Mode(drill.mode), drill.event_id, drill.site_codes, drill.drives_outputs)


def staged(
    reports: Sequence[Report],
    start: datetime,
    mode: Mode,
    event_id: str,
    site_codes: Iterable[str] | None = None,
    drives_outputs: bool = False,
) -> list[Report]:
    """As our own reports to these sites, or to all, the first of them issued at `start`."""
    shift = start - reports[0].issued_at
    sites = None if site_codes is None else frozenset(site_codes)

    def later(moment: datetime | None) -> datetime | None:
        return (moment + shift).astimezone(JST) if moment else None

    return [
        replace(
            report,
            format=native.FORMAT,
            mode=mode,
            event_id=event_id,
            issued_at=(report.issued_at + shift).astimezone(JST),
            source=report.source and replace(report.source, origin_time=later(report.source.origin_time)),
            areas=tuple(replace(area, arrival=later(area.arrival)) for area in report.areas),
            dispatch=replace(
                dispatch := report.dispatch or Dispatch(),
                sites=sites,
                arrival=later(dispatch.arrival),
                drives_outputs=drives_outputs,
            ),
        )
        for report in reports
    ]


def cancellation(issued_at: datetime) -> Report:
    return Report(ReportType.FORECAST, Mode.TRAINING, issued_at, native.FORMAT, PRODUCT, cancelled=True)
