"""What stands of an earthquake's observed reports, after later ones, corrections and withdrawals."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from receivers.intensity import Intensity, rank_of
from receivers.reports import Area, Report, Station

_FULL, _FIRST_BULLETIN = "VXSE53", "VXSE51"
#: JMA states the minute of issue and a relay the second, so a relay's copy looks this much later.
_RELAY_LAG = timedelta(seconds=60)


@dataclass(frozen=True, slots=True)
class Standing:
    #: Where a place comes twice, the first counts.
    stations: tuple[Station, ...]
    areas: tuple[Area, ...]
    #: A place that is not listed felt less than this, or did not report. None: nothing follows.
    listed_from: Intensity | None
    max_intensity: Intensity | None


def in_force(observed: Sequence[Report]) -> list[Report]:
    """The reports that have not been withdrawn, oldest first."""
    withdrawals = [report for report in observed if report.cancelled]
    kept = [
        report
        for report in observed
        if not report.cancelled and not any(_withdraws(each, report) for each in withdrawals)
    ]
    return sorted(kept, key=lambda report: (report.issued_at, report.serial or 0, report.corrected))


def standing_of(observed: Sequence[Report]) -> Standing | None:
    """None when no report in force gives an intensity."""
    latest: dict[str, Report] = {}
    for report in in_force(observed):
        if (report.areas or report.stations) and not _is_copy(report, latest.get(report.product)):
            latest[report.product] = report
    if not latest:
        return None
    full = latest.pop(_FULL, None)
    others = sorted(latest.values(), key=lambda report: report.issued_at, reverse=True)
    # The full report replaces what came before it, but a relay's has no sub-areas to replace them with.
    used = [full, *(r for r in others if r.issued_at > full.issued_at or not full.areas)] if full else others
    stations = tuple(station for report in used for station in report.stations)
    areas = tuple(area for report in used for area in report.areas)
    return Standing(
        stations,
        areas,
        listed_from="1" if full else "3" if _FIRST_BULLETIN in latest else None,
        max_intensity=max(
            [each.intensity for each in stations] + [each.intensity for each in areas], key=rank_of
        ),
    )


def _withdraws(withdrawal: Report, report: Report) -> bool:
    if withdrawal.product != report.product:
        return False
    if report.event_id is None:
        return report.issued_at < withdrawal.issued_at + _RELAY_LAG
    return withdrawal.event_id in (None, report.event_id) and report.issued_at <= withdrawal.issued_at


def _is_copy(report: Report, earlier: Report | None) -> bool:
    """Whether it is a relay's copy, which says less than the original."""
    return bool(
        earlier
        and earlier.event_id
        and not report.event_id
        and report.corrected == earlier.corrected
        and report.issued_at - earlier.issued_at < _RELAY_LAG
    )
