"""The list of events, and an event's page, map and replay. A replay is only data: it reaches no site."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import orjson
from django.db.models import Exists, OuterRef, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from alerts.history.comparison import compare_newest
from alerts.history.forms import EventFilter, SiteFilter, page_of
from alerts.history.linking import as_sent, reports_of
from alerts.history.measures import MEASURES, Figures
from alerts.history.plots import plots_of
from alerts.history.selection import Selection
from alerts.history.wording import REPORT_TYPES, explain
from alerts.models import Answer, Decision, EventThread, PastEvent
from alerts.rules.decisions import Action, Reason
from forecasts.models import Site
from forecasts.observations.store import stations_revision
from receivers.formats import native
from receivers.intensity import INTENSITIES, rank_of
from receivers.models import StoredReport
from receivers.reports import ReportType
from receivers.templatetags.language import shindo

_OTHER_SITES = 30
_REPORTS = 200
_SITE = ("site_id", "site__code", "site__name", "latitude", "longitude", "forecast", "observed")


def find_event(request: HttpRequest, mode: str, event_id: str) -> PastEvent:
    """By any of its ids."""
    events = Selection(request.user, mode=mode, event_id=event_id).events()
    event = events.first()
    if event is None and StoredReport.objects.filter(mode=mode, event_id=event_id).exists():
        # A link from the console can be followed before the worker has come to the event.
        compare_newest()
        event = events.first()
    if event is None:
        raise Http404
    return event


@require_safe
def event_list(request: HttpRequest) -> HttpResponse:
    form = EventFilter(request)
    if not form.is_valid():
        return render(request, "history/events.html", {"form": form}, status=400)
    selection, asked = form.selection(), form.cleaned_data
    events = selection.events()
    if asked["q"]:
        named = EventThread.objects.filter(key__icontains=asked["q"]).values("event")
        events = events.filter(Q(name__icontains=asked["q"]) | Q(id__in=named))
    if asked["intensity"]:
        lowest = rank_of(asked["intensity"])
        events = events.filter(Q(max_forecast__gte=lowest) | Q(max_observed__gte=lowest))
    if asked["result"]:
        events = events.filter(selection.events_with(asked["result"]))
    page = page_of(request, events.order_by("-began_at", "-id"))
    counts = {row["key"]: row for row in selection.counts_by("event", [event.id for event in page.rows])}
    rows = [(event, counts.get(event.id)) for event in page.rows]
    return render(request, "history/events.html", {"form": form, "page": page, "rows": rows, "asked": asked})


@require_safe
def event_page(request: HttpRequest, mode: str, event_id: str) -> HttpResponse:
    event = find_event(request, mode, event_id)
    selection = Selection(request.user)
    keys = list(event.threads.order_by("id").values_list("key", flat=True))
    form = SiteFilter(request.GET)
    asked = form.cleaned_data if form.is_valid() else {}

    outcomes = selection.outcomes().filter(event=event)
    others = selection.sites().exclude(Exists(event.outcomes.filter(site=OuterRef("id"))))
    if text := asked.get("q"):
        named = selection.sites().filter(Q(code__icontains=text) | Q(name__icontains=text)).values("id")
        outcomes, others = outcomes.filter(site__in=named), others.filter(id__in=named)
    if result := asked.get("result"):
        outcomes, others = outcomes.filter(MEASURES[result].filter), others.none()
    page = page_of(request, outcomes.select_related("site").order_by("-severity", "site_id"))
    answers = Answer.objects.filter(mode=mode, event_id__in=keys, site__in=[row.site_id for row in page.rows])
    latest_answers = {answer.site_id: answer for answer in answers.order_by("answered_at", "id")}

    reports = as_sent(reports_of(event)).defer("content").select_related("evaluation")
    if not selection.sees_all:
        reports = reports.exclude(format=native.FORMAT)
    figures = Figures(replace(selection, mode=mode).counts_by("event", [event.id]).first())
    context = {
        "event": event,
        "other_ids": [key for key in keys if key != event.event_id],
        "figures": figures,
        "plots": plots_of(figures),
        "form": form,
        "page": page,
        "rows": [(outcome, latest_answers.get(outcome.site_id)) for outcome in page.rows],
        "others": others.only("code", "name").order_by("code")[: _OTHER_SITES + 1],
        "other_limit": _OTHER_SITES,
        "reports": reports[: _REPORTS + 1],
        "report_limit": _REPORTS,
        "has_stations": bool(stations_revision()),
    }
    return render(request, "history/event.html", context)


@require_safe
def map_data(request: HttpRequest, mode: str, event_id: str) -> HttpResponse:
    return _json(_map(Selection(request.user), find_event(request, mode, event_id)))


@require_safe
def replay_page(request: HttpRequest, mode: str, event_id: str, code: str = "") -> HttpResponse:
    event = find_event(request, mode, event_id)
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code) if code else None
    return render(request, "history/replay.html", {"event": event, "site": site})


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
    replayed = _replayed(reports if selection.sees_all else reports.exclude(format=native.FORMAT))
    reasons = {str(reason.value): explain(reason) for reason in Reason}
    replay = {"began": _ms(event.began_at), "reports": replayed, "actions": actions, "reasons": reasons}
    return _json(_map(selection, event) | replay)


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
