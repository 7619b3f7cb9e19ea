"""What a drill did at each site, from the history."""

from dataclasses import dataclass, field
from datetime import datetime
from statistics import median

from django.db.models import Case, F, IntegerField, When

from alerts.models import Answer, Decision, Delivery, Drill, Evaluation
from alerts.rules.decisions import Action, Reason
from forecasts.models import Site
from receivers.intensity import Intensity, intensity_at


@dataclass
class SiteResult:
    code: str
    name: str
    #: None until the history has a decision.
    action: int | None = None
    reason: int | None = None
    intensity: Intensity | None = None
    #: The first confirmation, and how long after the decision it came.
    shown_at: datetime | None = None
    delay_ms: float | None = None
    #: By name, whether each display sounded.
    displays: dict[str, bool] = field(default_factory=dict)
    answer: Answer | None = None

    @property
    def acted(self) -> bool:
        return bool(self.action or self.shown_at)

    @property
    def needs_help(self) -> bool:
        return self.answer is not None and self.answer.status == Answer.HELP

    def trouble_first(self) -> tuple[bool, bool, bool, bool, str]:
        return not self.needs_help, not self.acted, bool(self.shown_at), bool(self.answer), self.code


@dataclass(frozen=True)
class Results:
    sites: list[SiteResult]
    #: How many of its reports the history has.
    reports: int

    def figures(self) -> dict[str, float | None]:
        delays = [site.delay_ms for site in self.sites if site.delay_ms is not None]
        return {
            "acted": sum(site.acted for site in self.sites),
            "shown": len(delays),
            "answered": sum(site.answer is not None for site in self.sites),
            "help": sum(site.needs_help for site in self.sites),
            "median_ms": median(delays) if delays else None,
            "slowest_ms": max(delays, default=None),
        }


def results_of(drill: Drill) -> Results:
    event = {"mode": drill.mode, "event_id": drill.event_id}
    evaluations = Evaluation.objects.filter(report__mode=drill.mode, report__event_id=drill.event_id)
    told = evaluations.filter(report__cancelled=False, set_aside=None).values_list("id", flat=True)
    decisions = _telling_decisions(list(told))
    # The history's sites, once it has them: the fleet may have changed since.
    sites = Site.objects.filter(id__in=[row[0] for row in decisions]) if decisions else drill.sites()
    results = {pk: SiteResult(code, name) for pk, code, name in sites.values_list("id", "code", "name")}
    for site_id, action, reason, rank in decisions:
        result = results[site_id]
        result.action, result.reason, result.intensity = action, reason, intensity_at(rank)

    deliveries = Delivery.objects.filter(**event, site__in=sites).order_by("shown_at")
    deliveries = deliveries.exclude(stage="cancelled")
    columns = "site_id", "display", "display_name", "decided_at", "shown_at", "sounded"
    for site_id, key, name, decided_at, shown_at, sounded in deliveries.values_list(*columns):
        result = results[site_id]
        if result.shown_at is None:
            result.shown_at = shown_at
            result.delay_ms = max((shown_at - decided_at).total_seconds(), 0) * 1000
        result.displays[name or key] = sounded or result.displays.get(name or key, False)
    for answer in Answer.objects.filter(**event, site__in=sites).order_by("answered_at", "id"):
        results[answer.site_id].answer = answer
    return Results(sorted(results.values(), key=SiteResult.trouble_first), evaluations.count())


def _telling_decisions(evaluation_ids: list[int]) -> list[tuple[int, int, int, int | None]]:
    """For each site its first alert, else its preparation, else why the strongest report did nothing."""
    weight = Case(
        When(action=Action.ALERT, then=102),
        When(action=Action.PREPARE, then=101),
        default="intensity",
        output_field=IntegerField(),
    )
    return list(
        Decision.objects.filter(evaluation_id__in=evaluation_ids)
        .exclude(reason=Reason.NOT_ADDRESSED)
        .annotate(weight=weight)
        .order_by("site_id", F("weight").desc(nulls_last=True), "evaluation_id")
        .distinct("site_id")
        .values_list("site_id", "action", "reason", "intensity")
    )
