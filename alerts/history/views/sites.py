"""One site's part in an event, and its outputs' attempts: everything that an auditor may ask."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods, require_safe

from alerts.history.comparison import compare_newest
from alerts.history.forms import ObservationForm, Period, page_of
from alerts.history.linking import as_sent, reports_of
from alerts.history.links import event_url
from alerts.history.outcomes import absences
from alerts.history.places import Places
from alerts.history.plots import Point, line_plot
from alerts.history.storage import IMPORT
from alerts.history.verdicts import Verdict
from alerts.history.views.events import find_event
from alerts.history.wording import describe_settings
from alerts.models import Decision, Evaluation, EventThread, PastEvent, SiteOutcome
from alerts.outputs.history import attempts_for
from alerts.rules.decisions import Action
from alerts.sites import in_force
from forecasts.models import Site
from forecasts.observations.store import enter_observation
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.intensity import INTENSITIES
from receivers.models import StoredReport
from receivers.reports import Mode
from receivers.runtime.language import say
from receivers.templatetags.language import shindo

_REPORTS_PER_PAGE = 200


class _Step(NamedTuple):
    report: StoredReport
    evaluation: Evaluation | None
    decision: Decision | None = None
    #: Counts the versions of the site's settings, from 1.
    settings: int | None = None
    long_period_or_more: bool = False

    @property
    def imported(self) -> bool:
        return self.evaluation is not None and self.evaluation.server == IMPORT

    @property
    def lead_s(self) -> float | None:
        if not (self.evaluation and self.decision and self.decision.arrival):
            return None
        return (self.decision.arrival - self.evaluation.decided_at).total_seconds()


@require_http_methods(["GET", "HEAD", "POST"])
def site_event(request: HttpRequest, mode: str, event_id: str, code: str) -> HttpResponse:
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code)
    event = find_event(request, mode, event_id)
    may_enter = event.mode == Mode.REAL and request.user.has_perm("alerts.act_at_site")
    form = ObservationForm(request.POST if request.method == "POST" else None)
    if form.is_bound and not may_enter:
        raise PermissionDenied
    if form.is_valid():
        intensity, note = form.cleaned_data["intensity"], form.cleaned_data["note"]
        author = f"user:{request.user.get_username()}"
        enter_observation(site, event.event_id, "" if intensity == form.WITHDRAW else intensity, note, author)
        compare_newest()
        messages.success(request, say("記録しました。", "The entry is on record."))
        return redirect(event_url(event.mode, event.event_id, site.code))
    context = _record(request, event, site) | _responses(event, site) | {"form": form, "may_enter": may_enter}
    return render(request, "history/site_event.html", context, status=400 if form.is_bound else 200)


def _record(request: HttpRequest, event: PastEvent, site: Site) -> dict[str, Any]:
    reports = reports_of(event)
    decisions = Decision.objects.filter(site=site, evaluation__report__in=reports).order_by("evaluation_id")
    by_evaluation = {decision.evaluation_id: decision for decision in decisions}
    # Other sites' sensors and drills are none of this site's business.
    reports = reports.filter(~Q(format=native.FORMAT) | Q(evaluation__in=by_evaluation))
    page = page_of(request, as_sent(reports).defer("content").select_related("evaluation"), _REPORTS_PER_PAGE)

    places = Places()
    versions = list(dict.fromkeys(decision.settings_id for decision in by_evaluation.values()))
    settings = places.settings(versions)
    specs = [settings[version] for version in versions]
    swaying = [decision.evaluation_id for decision in by_evaluation.values() if decision.long_period_class]
    unbounded = decisions.filter(
        evaluation__in=swaying, evaluation__report__content__areas__contains=[{"long_period_or_more": True}]
    ).select_related("evaluation__report", "settings")
    or_more = {decision.evaluation_id for decision in unbounded if decision.long_period_or_more()}
    steps = []
    for report in page.rows:
        evaluation = getattr(report, "evaluation", None)
        if evaluation and (decision := by_evaluation.get(evaluation.id)):
            version = versions.index(decision.settings_id) + 1
            steps.append(_Step(report, evaluation, decision, version, evaluation.id in or_more))
        else:
            steps.append(_Step(report, evaluation))

    if outcome := event.outcomes.filter(site=site).first():
        observation, verdict = outcome.observation(), Verdict(outcome.verdict)
    else:
        spec = (specs or in_force([site.spec()]))[-1]
        observation = absences(event, places)(spec)
        verdict = Verdict.QUIET if event.mode == Mode.REAL else Verdict.DRILL
    forecasts = [each.intensity for each in by_evaluation.values() if each.intensity is not None]
    return {
        "event": event,
        "site": site,
        "outcome": outcome,
        "peak": outcome.forecast if outcome else max(forecasts, default=None),
        "observation": observation,
        "verdict": verdict,
        "page": page,
        "steps": steps,
        "versions": len(specs),
        "settings": _settings_table(specs),
        **_plots(event, steps, outcome),
    }


def _responses(event: PastEvent, site: Site) -> dict[str, Any]:
    keys = list(event.threads.order_by("id").values_list("key", flat=True))
    of_event = {"mode": event.mode, "event_id__in": keys}
    real_keys = keys if event.mode == Mode.REAL else []
    deliveries = site.deliveries.filter(**of_event).order_by("shown_at", "id")
    peaks = site.sensor_peaks.filter(event_id__in=real_keys).select_related("sensor")
    return {
        "deliveries": [
            (each, *((each.shown_at - start).total_seconds() for start in (each.decided_at, each.issued_at)))
            for each in deliveries
        ],
        "attempts": [attempt for key in keys for attempt in attempts_for(site, event.mode, key)],
        "answers": site.answers.filter(**of_event).order_by("answered_at", "id"),
        "peaks": peaks.order_by("sensor_id", "-value").distinct("sensor_id"),
        "entries": site.staff_observations.filter(event_id__in=real_keys).order_by("id"),
    }


def _settings_table(specs: Sequence[SiteSpec]) -> list[tuple[str, list[str], bool]]:
    """A label, its value in each version, and whether they differ."""
    described = [describe_settings(spec) for spec in specs]
    rows = {label: [version[label] for version in described] for label in (described[0] if specs else ())}
    return [(label, values, len(set(values)) > 1) for label, values in rows.items()]


def _plots(event: PastEvent, steps: Sequence[_Step], outcome: SiteOutcome | None) -> dict[str, Any]:
    intensities, leads = [], []
    for step in steps:
        if decision := step.decision:
            after_s = (step.report.issued_at - event.began_at).total_seconds()
            label = f"{step.report.product} #{step.report.serial or ''}"
            acted = decision.action != Action.NONE
            if decision.intensity is not None:
                written = shindo(INTENSITIES[decision.intensity])
                intensities.append(Point(after_s, decision.intensity, f"{label}: {written}", acted))
            if step.lead_s is not None:
                leads.append(Point(after_s, step.lead_s, f"{label}: {step.lead_s:.1f} s", acted))
    levels: list[tuple[str, str, float]] = []
    if outcome:
        levels.append(("threshold", say("しきい値", "Threshold"), outcome.threshold))
        if outcome.observed is not None:
            levels.append(("observed", say("観測", "Observed"), outcome.observed))
    classes = {rank: shindo(name) for rank, name in enumerate(INTENSITIES)}
    return {
        "intensity_plot": line_plot(intensities, classes, levels),
        "lead_plot": line_plot(leads, None, [("threshold", say("到達", "Arrival"), 0)]),
    }


@require_safe
def attempt_list(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code)
    form = Period(request)
    context = {"site": site, "form": form}
    if not form.is_valid():
        return render(request, "history/outputs.html", context, status=400)
    attempts = site.output_attempts.filter(form.selection().during("at")).annotate(
        has_page=Exists(EventThread.objects.filter(mode=OuterRef("mode"), key=OuterRef("event_id")))
    )
    page = page_of(request, attempts.order_by("-at", "-id"))
    return render(request, "history/outputs.html", context | {"page": page, "attempts": page.rows})
