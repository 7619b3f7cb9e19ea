from typing import Any

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.paginator import Paginator
from django.db import IntegrityError, transaction
from django.db.models.functions import Coalesce
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from alerts.console.presence import DisplayStatus, Presence
from alerts.drills import agenda
from alerts.drills.drill_form import DrillForm
from alerts.drills.earthquake_form import scenario_earthquake
from alerts.drills.proposal import EVENT_ID, draft, equipment_of, outlooks, seal, send, targets_of
from alerts.drills.results import results_of
from alerts.drills.scenarios import DEMO
from alerts.history.links import event_url
from alerts.models import Drill
from alerts.models.drills import State
from forecasts.models import Site
from receivers.reports import Mode
from receivers.runtime.language import say

DRILLS_PER_PAGE, SITES_PER_PAGE = 50, 200
#: Rendering shares the interpreter with the alert path, so a huge fleet is not listed whole.
SITES_LISTED = 1000
_DRILLS = Drill.objects.defer("script")


@require_safe
@permission_required("alerts.view_drill", raise_exception=True)
def drill_list(request: HttpRequest) -> HttpResponse:
    drills = _DRILLS.order_by(Coalesce("started_at", "scheduled_for", "created_at").desc())
    page = Paginator(drills, DRILLS_PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "drills/list.html", {"page": page})


@require_http_methods(["GET", "HEAD", "POST"])
@permission_required("alerts.add_drill", raise_exception=True)
def new_drill(request: HttpRequest) -> HttpResponse:
    """The form, then the confirmation, which posts the same values again."""
    if request.method != "POST":
        initial = request.GET.dict() | {name: request.GET.getlist(name) for name in ("sites", "groups")}
        return _form_page(request, DrillForm(initial=initial))
    form = DrillForm(request.POST)
    if not form.is_valid() or "back" in request.POST:
        return _form_page(request, form)
    drill = form.drill
    targets = targets_of(drill)
    equipment = equipment_of(drill)
    shown = seal(equipment + targets)
    if "send" in request.POST:
        ticked = "drive_outputs" in request.POST
        if not ticked or request.POST["drive_outputs"] == shown:
            return _send_once(request, drill, equipment if ticked else None, targets)
        text = say(
            "設備が変わりました。もう一度確認してください。", "The equipment has changed. Check it again."
        )
        messages.warning(request, text)
    return render(
        request,
        "drills/confirm.html",
        {
            "drill": drill,
            "equipment": equipment,
            "seal": shown,
            "values": [(name, value) for name in form.fields for value in request.POST.getlist(name)],
            **_outlook(request, drill),
        },
    )


@require_safe
@permission_required("alerts.view_drill", raise_exception=True)
def drill_page(request: HttpRequest, drill_id: int) -> HttpResponse:
    drill = get_object_or_404(_DRILLS, id=drill_id)
    context: dict[str, Any] = {"drill": drill}
    if drill.started_at:
        results = results_of(drill)
        context |= {
            "results": results,
            "page": Paginator(results.sites, SITES_PER_PAGE).get_page(request.GET.get("page")),
            "history_url": event_url(drill.mode, drill.event_id),
        }
    elif drill.state is State.WAITING and drill.scheduled_for and "refresh" not in request.GET:
        context |= _outlook(request, drill)
    return render(request, "drills/drill.html", context)


@require_POST
@permission_required("alerts.change_drill", raise_exception=True)
def stop_drill(request: HttpRequest, drill_id: int) -> HttpResponse:
    if not agenda.stop(get_object_or_404(_DRILLS, id=drill_id).id, request.user.get_username()):
        messages.info(request, say("すでに終わっています。", "It is over already."))
    return redirect("drills:drill", drill_id)


@require_POST
@permission_required("alerts.add_drill", raise_exception=True)
def play_demo(request: HttpRequest) -> HttpResponse:
    if not settings.DEMO:
        raise Http404
    send(draft(scenario_earthquake(DEMO), Mode.TRAINING), request.user.get_username())
    return (
        HttpResponse(status=204) if "application/json" in request.headers.get("Accept", "") else redirect("/")
    )


def _form_page(request: HttpRequest, form: DrillForm) -> HttpResponse:
    chosen = {f"chosen_{name}": set(form[name].value() or ()) for name in ("sites", "groups")}
    positions = list(Site.objects.active().values_list("latitude", "longitude"))
    return render(request, "drills/new.html", {"form": form, "positions": positions, **chosen})


def _send_once(
    request: HttpRequest, drill: Drill, equipment: list[str] | None, targets: list[str]
) -> HttpResponse:
    """The confirmation names the event, so a second click or a reload sends no second drill."""
    drill.event_id = request.POST["send"]
    if not EVENT_ID.fullmatch(drill.event_id):
        return HttpResponseBadRequest("send: not the id of a drill's event", "text/plain")
    try:
        with transaction.atomic():
            send(drill, request.user.get_username(), equipment, targets)
    except IntegrityError:
        drill = _DRILLS.get(event_id=drill.event_id)
        messages.info(request, say("この内容はすでに送信済みです。", "This had been sent already."))
    return redirect("drills:drill", drill.id)


def _outlook(request: HttpRequest, drill: Drill) -> dict[str, Any]:
    node = getattr(request, "scope", {}).get("node")
    sites = outlooks(drill, async_to_sync(_displays)(node.parts[Presence]) if node else None)
    reached = sorted((site for site in sites if site.gets_it), key=lambda site: not site.unseen)
    return {
        "listed": SITES_LISTED,
        "reached": reached,
        "unseen": sum(site.unseen for site in reached),
        "left_out": sorted((site for site in sites if not site.gets_it), key=lambda site: -site.step.reason),
    }


async def _displays(presence: Presence) -> list[DisplayStatus]:
    """On the event loop, which is where it changes."""
    return presence.displays()
