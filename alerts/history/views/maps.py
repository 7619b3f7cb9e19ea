"""What the event's map and its replay draw. A replay is only data for one browser: it reaches no site."""

from datetime import datetime
from typing import Any

import orjson
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from alerts.history.linking import reports_of
from alerts.history.reasons import explain
from alerts.history.selection import Selection
from alerts.history.views.events import find_event
from alerts.history.wording import REPORT_TYPES
from alerts.models import Decision, PastEvent
from alerts.rules.decisions import Action, Reason
from forecasts.models import Site
from receivers.formats import native
from receivers.intensity import INTENSITIES
from receivers.reports import ReportType
from receivers.templatetags.language import shindo

_SITE = ("site_id", "site__code", "site__name", "latitude", "longitude", "forecast", "observed")


@require_safe
def map_data(request: HttpRequest, mode: str, event_id: str) -> HttpResponse:
    return _json(_map(Selection(request.user), find_event(request, mode, event_id)))


@require_safe
def replay_page(request: HttpRequest, mode: str, event_id: str, code: str = "") -> HttpResponse:
    event = find_event(request, mode, event_id)
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code) if code else None
    return render(
        request, "history/replay.html", {"event": event, "source": event.hypocentre(), "site": site}
    )


@require_safe
def replay_data(request: HttpRequest, mode: str, event_id: str) -> HttpResponse:
    selection, event = Selection(request.user), find_event(request, mode, event_id)
    reports = reports_of(event).exclude(type=ReportType.OBSERVED)
    acted = Decision.objects.filter(selection.of_sites(), evaluation__report__in=reports, action__gt=0)
    columns = ("evaluation__decided_at", "site_id", "action", "reason", "intensity", "arrival")
    actions = [
        (_ms(at), site_id, Action(action).name.lower(), reason, rank, _ms(arrival))
        for at, site_id, action, reason, rank, arrival in acted.order_by(columns[0]).values_list(*columns)
    ]
    return _json(
        _map(selection, event)
        | {
            "began": _ms(event.began_at),
            "reports": _replayed(reports if selection.sees_all else reports.exclude(format=native.FORMAT)),
            "actions": actions,
            "reasons": {str(reason.value): explain(reason) for reason in Reason},
        }
    )


def _map(selection: Selection, event: PastEvent) -> dict[str, Any]:
    outcomes = selection.outcomes().filter(event=event).order_by("severity", "-site_id")
    return {
        "source": event.source,
        "classes": [(name, shindo(name)) for name in INTENSITIES],
        "sites": list(outcomes.values_list(*_SITE)),
    }


def _replayed(reports: Any) -> list[dict[str, Any]]:
    columns = ("evaluation__decided_at", "evaluation__set_aside", "issued_at", "type", "serial", "cancelled")
    replayed = [
        {
            # One that was imported, or came too late to act on, is shown as of its issue.
            "at": _ms(decided_at if decided_at and set_aside is None else issued_at),
            "name": f"{REPORT_TYPES[kind]} #{serial}" if serial else str(REPORT_TYPES[kind]),
            "cancelled": cancelled,
            "source": source,
        }
        for decided_at, set_aside, issued_at, kind, serial, cancelled, source in reports.values_list(
            *columns, "content__source"
        )
    ]
    return sorted(replayed, key=lambda report: report["at"])


def _ms(moment: datetime | None) -> int | None:
    return round(moment.timestamp() * 1000) if moment else None


def _json(content: dict[str, Any]) -> HttpResponse:
    return HttpResponse(orjson.dumps(content), content_type="application/json")
