from copy import copy
from dataclasses import replace
from typing import Any

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.paginator import Paginator
from django.db import IntegrityError, transaction
from django.db.models.functions import Coalesce
from django.forms import model_to_dict
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from alerts.console.presence import DisplayStatus, Presence
from alerts.drills import agenda
from alerts.drills.forms import DrillForm, EarthquakeForm, SettingsForm
from alerts.drills.made_up import ORIGIN
from alerts.drills.proposal import EVENT_ID, draft, equipment_of, outlooks, seal, send, targets_of
from alerts.drills.rehearsal import Rehearsal
from alerts.drills.results import results_of
from alerts.drills.scenarios import DEMO, SCENARIOS
from alerts.drills.script import Earthquake, staged
from alerts.history.links import event_url
from alerts.models import Drill
from alerts.models.drills import State
from alerts.rules.profiles import behaviour_of
from alerts.sites import in_force
from forecasts.models import Site
from receivers.reports import Mode
from receivers.runtime.language import say

DRILLS_PER_PAGE, SITES_PER_PAGE = 50, 200
#: Rendering shares the interpreter with the alert path, so a huge fleet is not listed whole.
SITES_LISTED = 1000
_DRILLS = Drill.objects.defer("script")
_FIRST_SHOWN = {"kind": "scenario", "scenario": "growing"}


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
    values = [(name, value) for name in form.fields for value in request.POST.getlist(name)]
    context = {"drill": drill, "equipment": equipment, "seal": shown, "values": values}
    return render(request, "drills/confirm.html", context | _outlook(request, drill))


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
    send(draft(SCENARIOS[DEMO].earthquake(), Mode.TRAINING), request.user.get_username())
    is_script = "application/json" in request.headers.get("Accept", "")
    return HttpResponse(status=204) if is_script else redirect("/")


@require_safe
@permission_required("alerts.view_drill", raise_exception=True)
def choose_site(request: HttpRequest) -> HttpResponse:
    visible, asked = Site.objects.visible_to(request.user), request.GET.get("site", "").strip()
    if "\0" not in asked and visible.filter(code=asked).exists():
        return redirect("drills:preview", asked)
    error = say("このコードの拠点はありません。", "No site has this code.") if asked else ""
    sites = visible.active().values_list("code", "name")
    return render(request, "drills/choose_site.html", {"sites": sites, "asked": asked, "error": error})


@require_safe
@permission_required("alerts.view_drill", raise_exception=True)
def preview(request: HttpRequest, code: str) -> HttpResponse:
    """What a site would do for a chosen earthquake, as it is set and as it might be."""
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code)
    # What the address leaves out is the default, or as the site is saved.
    defaults = {name: field.initial for name, field in EarthquakeForm.base_fields.items()}
    form = EarthquakeForm(defaults | _FIRST_SHOWN | request.GET.dict())
    saved = model_to_dict(site, SettingsForm.Meta.fields)
    tried = SettingsForm(saved | request.GET.dict(), instance=copy(site))
    context = {"site": site, "form": form, "settings": tried, "positions": [(site.latitude, site.longitude)]}
    if all([form.is_valid(), tried.is_valid()]):
        context |= _compare(form.earthquake(), [site, tried.instance] if tried.has_changed() else [site])
    return render(request, "drills/preview.html", context)


def _compare(earthquake: Earthquake, versions: list[Site]) -> dict[str, Any]:
    specs = in_force([replace(site.spec(), code=str(place)) for place, site in enumerate(versions)])
    # As a real earthquake, which needs no opt-in.
    reports = staged(earthquake.reports, ORIGIN, Mode.REAL, "preview")
    rehearsal = Rehearsal(reports, specs)
    return {
        "title": earthquake.title,
        "outcomes": list(zip(rehearsal.outcomes(), map(behaviour_of, specs), strict=True)),
        "rows": [
            (report, [rehearsal.step(number, place) for place in range(len(specs))])
            for number, report in enumerate(reports)
        ],
        "lacks_sub_area": not specs[0].area_code,
    }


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

    async def displays() -> dict[str, list[DisplayStatus]] | None:
        """On the event loop, which is where they change."""
        return node.parts[Presence].by_site() if node else None

    sites = outlooks(drill, async_to_sync(displays)())
    reached = sorted((site for site in sites if site.gets_it), key=lambda site: not site.unseen)
    return {
        "listed": SITES_LISTED,
        "reached": reached,
        "unseen": sum(site.unseen for site in reached),
        "left_out": sorted((site for site in sites if not site.gets_it), key=lambda site: -site.step.reason),
    }
