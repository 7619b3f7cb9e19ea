"""Real earthquakes from the history, to be played again."""

from dataclasses import replace
from datetime import datetime, timedelta

from django.db.models import Max, Min, QuerySet
from django.utils import timezone

from alerts.drills.script import Earthquake
from alerts.history.linking import EARLY_TYPES, read_reports
from receivers.formats import native
from receivers.models import StoredReport
from receivers.reports import Mode, Report
from receivers.runtime.language import Text

LISTED = 200
#: JMA's longest series are well within both.
MAX_REPORTS, MAX_SPAN = 300, timedelta(minutes=10)


def recent_events() -> list[tuple[str, str]]:
    """Event ids and labels, the newest first."""
    events = list(
        _early_warnings()
        .filter(cancelled=False)
        .values_list("event_id")
        .annotate(began_at=Min("issued_at"), last=Max("id"))
        .order_by("-began_at")[:LISTED]
    )
    lasts = StoredReport.objects.filter(id__in=[last for *_, last in events])
    sources = {pk: source or {} for pk, source in lasts.values_list("id", "content__source")}
    return [
        (event_id, _label(began_at, sources[last].get("name"), sources[last].get("magnitude")))
        for event_id, began_at, last in events
    ]


def archived(event_id: str) -> Earthquake | None:
    stored = _early_warnings().filter(event_id=event_id).order_by("issued_at", "cancelled", "serial", "id")
    # Tokyo's and Osaka's copies of a telegram are one report.
    found = dict.fromkeys(report for _, report in read_reports(stored[: 4 * MAX_REPORTS]))
    in_force = [report for report in found if not report.cancelled]
    if not in_force:
        return None
    began_at = in_force[0].issued_at
    reports = [report for report in found if began_at <= report.issued_at <= began_at + MAX_SPAN]
    source = next((report.source for report in reversed(in_force) if report.source), None)
    label = _label(began_at, source and source.name, source and source.magnitude)
    return Earthquake(Text("再現: ", "Replay: ") + label, list(map(_plain, reports[:MAX_REPORTS])))


def _early_warnings() -> QuerySet[StoredReport]:
    return StoredReport.objects.filter(mode=Mode.REAL, type__in=EARLY_TYPES).exclude(format=native.FORMAT)


def _plain(report: Report) -> Report:
    """Without the stations' names: no forecast needs them, and there can be thousands."""
    return replace(report, stations=tuple(replace(station, name=None) for station in report.stations))


def _label(began_at: datetime, name: object, magnitude: object) -> str:
    parts = f"{timezone.localtime(began_at):%Y-%m-%d %H:%M}", name, magnitude and f"M{magnitude}"
    return " ".join(str(part)[:100] for part in parts if part)
