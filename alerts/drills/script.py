"""A drill's reports, and the telegrams that every server process makes of them, byte for byte alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec

from receivers.formats import native
from receivers.reports import JST, Dispatch, Mode, Report, ReportType

PRODUCT = "drill"


class Earthquake(NamedTuple):
    title_ja: str
    title_en: str
    #: In the order of issue. Only the differences between their times count.
    reports: list[Report]


class Address(NamedTuple):
    """What makes a script one drill's."""

    mode: Mode
    event_id: str
    #: None is every site.
    site_codes: Iterable[str] | None = None
    drives_outputs: bool = False


def pack(reports: Sequence[Report]) -> str:
    return msgspec.json.encode(reports).decode()


def unpack(script: str) -> list[Report]:
    return msgspec.json.decode(script, type=list[Report])


def staged(reports: Sequence[Report], address: Address, start: datetime) -> list[Report]:
    """As our own reports to these sites, the first of them issued at `start`."""
    shift = start - reports[0].issued_at
    sites = None if address.site_codes is None else frozenset(address.site_codes)
    return [
        replace(
            _moved(report, shift),
            format=native.FORMAT,
            mode=address.mode,
            event_id=address.event_id,
            dispatch=replace(
                dispatch := report.dispatch or Dispatch(),
                sites=sites,
                arrival=_later(dispatch.arrival, shift),
                drives_outputs=address.drives_outputs,
            ),
        )
        for report in reports
    ]


def cancellation(issued_at: datetime) -> Report:
    return Report(ReportType.FORECAST, Mode.TRAINING, issued_at, native.FORMAT, PRODUCT, cancelled=True)


def _moved(report: Report, shift: timedelta) -> Report:
    source = report.source
    return replace(
        report,
        issued_at=(report.issued_at + shift).astimezone(JST),
        source=source and replace(source, origin_time=_later(source.origin_time, shift)),
        areas=tuple(replace(area, arrival=_later(area.arrival, shift)) for area in report.areas),
    )


def _later(moment: datetime | None, shift: timedelta) -> datetime | None:
    return (moment + shift).astimezone(JST) if moment else None
