"""The part of the history that somebody may see, and has asked for."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, Literal

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import TruncMonth

from alerts.history.linking import count_unlinked
from alerts.history.measures import MEASURES, SUMMED, Figures, stored
from alerts.history.storage import IMPORT
from alerts.models import Decision, Evaluation, EventThread, PastEvent, SiteOutcome, Tally
from forecasts.models import Site
from receivers.models import StoredReport
from receivers.reports import JST

Breakdown = Literal["event", "month", "group", "site"]


@dataclass(frozen=True)
class Selection:
    """What is empty does not narrow it."""

    #: None sees every site, as a command does.
    user: Any = None
    #: Days in Japan, both included.
    first_day: date | None = None
    last_day: date | None = None
    mode: str = ""
    event_id: str = ""
    group: str = ""
    site: str = ""
    #: False leaves imported events out.
    imported: bool = True

    @property
    def sees_all(self) -> bool:
        return self.user is None or self.user.has_perm("forecasts.view_site")

    def sites(self) -> QuerySet[Site]:
        """Not narrowed by the group, which in the history is the one that a site was in at the time."""
        sites = Site.objects.all() if self.sees_all else Site.objects.visible_to(self.user)
        return sites.filter(code=self.site) if self.site else sites

    def of_sites(self) -> Q:
        return Q() if self.sees_all and not self.site else Q(site__in=self.sites().values("id"))

    def during(self, field: str) -> Q:
        period = Q()
        if self.first_day:
            period &= Q(**{f"{field}__gte": datetime.combine(self.first_day, time.min, JST)})
        if self.last_day:
            period &= Q(**{f"{field}__lte": datetime.combine(self.last_day, time.max, JST)})
        return period

    def events(self) -> QuerySet[PastEvent]:
        events = self._narrowed(PastEvent.objects.all(), "")
        touches_sites = Exists(self.outcomes().filter(event=OuterRef("id")))
        if self.site or self.group:
            return events.filter(touches_sites)
        return events if self.sees_all else events.filter(Q(public=True) | touches_sites)

    def events_with(self, measure: str) -> Exists:
        """A filter for `events`: the measure is not zero."""
        if self._tallied:
            return Exists(self._tallies().filter(event=OuterRef("id"), **{f"{stored(measure)}__gt": 0}))
        return Exists(self.outcomes().filter(MEASURES[measure].filter, event=OuterRef("id")))

    def evaluations(self) -> QuerySet[Evaluation]:
        """Not narrowed by site or group: an evaluation is of the whole fleet."""
        evaluations = Evaluation.objects.filter(self.during("report__issued_at"))
        if not self.imported:
            evaluations = evaluations.exclude(server=IMPORT)
        if self.mode:
            evaluations = evaluations.filter(report__mode=self.mode)
        if self.event_id:
            same = EventThread.objects.filter(event__threads__key=self.event_id).values("key")
            evaluations = evaluations.filter(Q(report__event_id=self.event_id) | Q(report__event_id__in=same))
        return evaluations

    def decisions(self) -> QuerySet[Decision]:
        """Narrowed by site and group alone. The caller names those of `evaluations` that it wants."""
        decisions = Decision.objects.filter(self.of_sites())
        return decisions.filter(settings__values__group=self.group) if self.group else decisions

    def outcomes(self) -> QuerySet[SiteOutcome]:
        outcomes = self._narrowed(SiteOutcome.objects.filter(self.of_sites()), "event__")
        return outcomes.filter(group=self.group) if self.group else outcomes

    def figures(self) -> Figures:
        counted, measures = self._counted(None)
        return Figures(counted.aggregate(**measures))

    def backlog(self) -> dict[str, int]:
        """What the figures may lack. Of the whole fleet: which sites it is about is not known yet."""
        events = self._narrowed(PastEvent.objects.all(), "")
        reports = StoredReport.objects.filter(self.during("issued_at"))
        return events.aggregate(
            waiting=Count("id", filter=Q(stale=True, error="")), failed=Count("id", filter=~Q(error=""))
        ) | {"unlinked": count_unlinked(reports.filter(mode=self.mode) if self.mode else reports)}

    def counts_by(self, by: Breakdown, among: list[Any] | None = None) -> QuerySet[Any, dict[str, Any]]:
        """A row of measures for each event's id, month, group or site's code, which is under "key"."""
        counted, measures = self._counted(by)
        key: Any = {"month": TruncMonth("began_at", tzinfo=JST), "site": F("site__code")}.get(by, F(by))
        counted = counted.annotate(key=key)
        if among is not None:
            counted = counted.filter(key__in=among)
        return counted.values("key").annotate(**measures).order_by("key")

    def groups(self) -> QuerySet[Any, str]:
        return self._counted("group")[0].order_by("group").values_list("group", flat=True).distinct()

    @property
    def _tallied(self) -> bool:
        """Tallies keep a report on a whole fleet as quick as on a small one, but know nothing of sites."""
        return self.sees_all and not self.site

    def _counted(self, by: Breakdown | None) -> tuple[QuerySet[Any], dict[str, Any]]:
        if by == "site" or not self._tallied:
            return self.outcomes(), MEASURES
        return self._tallies(each_group=by == "group"), SUMMED

    def _tallies(self, each_group: bool = False) -> QuerySet[Tally]:
        tallies = self._narrowed(Tally.objects.all(), "event__")
        of_groups = Q(group=self.group) if self.group else Q(group__isnull=not each_group)
        return tallies.filter(of_groups)

    def _narrowed(self, rows: QuerySet[Any], to_event: str) -> QuerySet[Any]:
        rows = rows.filter(self.during("began_at"))
        if not self.imported:
            rows = rows.filter(**{f"{to_event}imported": False})
        if self.mode:
            rows = rows.filter(mode=self.mode)
        return rows.filter(**{f"{to_event}threads__key": self.event_id}) if self.event_id else rows
