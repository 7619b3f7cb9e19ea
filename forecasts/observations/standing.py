"""What stands of an earthquake's observed reports, after later ones, corrections and withdrawals."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import msgspec

from forecasts.methods.positions import position_of
from receivers.intensity import Intensity, rank_of
from receivers.reports import Area, Report, Source, Station

FULL, _FIRST_BULLETIN = "VXSE53", "VXSE51"
#: A relay's copy may be dated this much later than its original.
_RELAY_LAG = timedelta(seconds=60)


@dataclass(frozen=True, slots=True)
class Standing:
    #: Where a place comes twice, the first counts.
    stations: tuple[Station, ...]
    areas: tuple[Area, ...]
    #: A place that is not listed felt less than this, or did not report. None: nothing follows.
    listed_from: Intensity | None
    max_intensity: Intensity | None
    #: False for a relay's full report, which has only stations.
    lists_areas: bool = True
    #: For when none of those stations can be tied to a sub-area: an earlier report's, if they bear it out.
    earlier_areas: tuple[Area, ...] = ()


def sent(report: Report) -> datetime:
    return max(report.issued_at, report.sent_at or report.issued_at)


def in_order(reports: Iterable[Report]) -> list[Report]:
    """Oldest first, and of two copies the one that says more last. The order of arrival leaves no trace."""

    def key(report: Report) -> tuple[Any, ...]:
        named = bool(report.source and report.source.name)
        return (
            *(sent(report), bool(report.event_id), report.serial or 0, report.corrected, named),
            *(len(report.stations), rank_of(report.max_intensity), len(report.areas), report.format),
            msgspec.json.encode(report, order="deterministic"),
        )

    return sorted(reports, key=key)


def in_force(observed: Sequence[Report]) -> list[Report]:
    """The reports that have not been withdrawn and are no mere copies, oldest first."""
    return in_order(
        report
        for report in observed
        if not report.cancelled
        and not any(_withdraws(other, report) or _is_copy(report, other) for other in observed)
    )


def settled_source(observed: Sequence[Report]) -> Source | None:
    return next(filter(position_of, (report.source for report in reversed(in_force(observed)))), None)


def standing_of(observed: Sequence[Report]) -> Standing | None:
    """None when no report in force gives an intensity."""
    reports = [report for report in in_force(observed) if report.areas or report.stations]
    if not reports:
        return None
    latest = {report.product: report for report in reports}
    used = in_order(latest.values())[::-1]
    if full := _full_report(reports):
        # It replaces what came before it, and a first bulletin even after it: most such are never borne out.
        later = (r for r in used if r.product not in (FULL, _FIRST_BULLETIN) and sent(r) > sent(full))
        used = [full, *later]
    stations = tuple(station for report in used for station in report.stations)
    areas = tuple(area for report in used for area in report.areas)
    # A relay's report of sub-areas starts at 3, like a first bulletin.
    from_one = full and (full.event_id or full.stations)
    return Standing(
        stations,
        areas,
        listed_from="1" if from_one else "3" if full or _FIRST_BULLETIN in latest else None,
        max_intensity=max(
            [each.intensity for each in stations] + [each.intensity for each in areas], key=rank_of
        ),
        lists_areas=bool(used[0].areas),
        earlier_areas=_borne_out(reports, full) if full and not full.areas else (),
    )


def _full_report(reports: Sequence[Report]) -> Report | None:
    """A relay may send one as two: its stations, and its sub-areas."""
    fulls = [report for report in reversed(reports) if report.product == FULL]
    if not fulls or fulls[0].event_id:
        return next(iter(fulls), None)
    return next((r for r in fulls if r.stations and sent(fulls[0]) - sent(r) < _RELAY_LAG), fulls[0])


def _borne_out(reports: Sequence[Report], full: Report) -> tuple[Area, ...]:
    """The last sub-areas before the full report, if it has a station as strong for each of them."""
    before = (r for r in reversed(reports) if sent(r) <= sent(full) or r.product == FULL)
    areas = next((report.areas for report in before if report.areas), ())
    claimed, found = (
        sorted((rank_of(place.intensity) for place in places), reverse=True)
        for places in (areas, full.stations)
    )
    holds = len(claimed) <= len(found) and all(a <= b for a, b in zip(claimed, found, strict=False))
    return areas if holds else ()


def _withdraws(withdrawal: Report, report: Report) -> bool:
    return (
        withdrawal.cancelled
        and withdrawal.product == report.product
        and (report.event_id is None or withdrawal.event_id in (None, report.event_id))
        and sent(report) <= sent(withdrawal)
    )


def _is_copy(report: Report, original: Report) -> bool:
    """Whether it is a relay's copy, which has no intensity that the original lacks."""
    if report.event_id or not original.event_id or original.cancelled or report.product != original.product:
        return False
    # A relay may pass a correction on as an ordinary report.
    if report.corrected > original.corrected or abs(sent(report) - sent(original)) >= _RELAY_LAG:
        return False
    return all(
        Counter(place.intensity for place in relayed) <= Counter(place.intensity for place in stated)
        for relayed, stated in ((report.areas, original.areas), (report.stations, original.stations))
    )
