"""Compares one event: from its facts to an outcome for each site, and their tallies."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cache
from operator import itemgetter
from typing import Any

import msgspec
from django.db import connection
from django.db.models import F, Min, QuerySet

from alerts.history.conduct import Conduct, conduct_of
from alerts.history.linking import EARLY_TYPES, came_live, observed_reports, reports_of, summary_of
from alerts.history.measures import MEASURES
from alerts.history.places import Places
from alerts.history.storage import IMPORT
from alerts.history.verdicts import Verdict, judge, reached, threshold_of
from alerts.models import Delivery, Evaluation, PastEvent, SiteOutcome, Tally
from alerts.rules.decisions import Reason
from forecasts.observations.corrections import bare_forecasts, ground_term
from forecasts.observations.matching import AT_THE_SITE, Basis, Matching, Observation
from forecasts.observations.standing import settled_source, standing_of
from forecasts.observations.store import own_observations
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.intensity import rank_of
from receivers.reports import Mode

_COLUMNS = [field.attname for field in SiteOutcome._meta.concrete_fields]
_in_order = itemgetter(*_COLUMNS)


class EventComparison:
    def __init__(self, event: PastEvent, places: Places) -> None:
        self._event = event
        self._places = places
        threads = list(event.threads.all())
        self._threads = sorted(
            map(summary_of, threads), key=lambda each: (each.key != event.event_id, each.key)
        )
        self._keys = [thread.key for thread in threads]
        reports = reports_of(event)
        evaluations = list(
            Evaluation.objects.filter(report__in=reports)
            .select_related("report")
            .defer("report__content")
            .order_by("report__issued_at", F("report__serial").asc(nulls_first=True), "id")
        )
        # What really happened is never mixed with what an import says would have.
        live, decided_live = came_live(reports), [each for each in evaluations if each.server != IMPORT]
        self._imported = not (decided_live or live.exists())
        self._evaluations = evaluations if self._imported else decided_live
        early = (reports if self._imported else live).filter(type__in=EARLY_TYPES)
        counted = set(early.exclude(product=native.SENSOR).values_list("event_id", "cancelled"))
        self._had_warnings = bool(counted)
        self._cancelled = bool(counted) and all((key, True) in counted for key, _ in counted)
        self._observed = observed_reports(event)
        self._standing = standing_of(self._observed)
        self._matching = Matching(self._standing, places.gazetteer) if self._standing else None
        self._settled = settled_source(self._observed)

    def save(self) -> None:
        self._describe()
        rows = list(self._outcomes())
        self._event.outcomes.all().delete()
        columns = ", ".join(map(connection.ops.quote_name, _COLUMNS))
        statement = f"COPY {SiteOutcome._meta.db_table} ({columns}) FROM STDIN"
        with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(_in_order(row))
        self._tally()

    def _describe(self) -> None:
        event, threads, standing = self._event, self._threads, self._standing
        source = self._settled or threads[0].source
        early = [thread for thread in threads if thread.early_warnings]
        event.began_at = datetime.fromtimestamp(threads[0].earliest, UTC)
        event.source = msgspec.to_builtins(source)
        event.name = (source and source.name) or ""
        event.public = any(thread.public for thread in threads)
        event.early_warnings = sum(thread.early_warnings for thread in threads)
        event.warned = any(thread.warned for thread in threads)
        event.cancelled = bool(early) and all(thread.cancelled for thread in early)
        event.imported = self._imported
        event.warnings_imported = bool(early) and not self._had_warnings
        # A cancellation is acted on however late it is.
        set_aside = {each.set_aside for each in self._evaluations if not each.report.cancelled}
        event.came_late = set_aside == {Reason.STALE}
        event.max_forecast = max((rank_of(t.max_forecast) for t in threads if t.max_forecast), default=None)
        event.max_observed = _rank(standing.max_intensity) if standing else None
        event.listed_from = _rank(standing.listed_from) if standing else None
        event.withdrawn = not standing and any(report.cancelled for report in self._observed)
        event.unplaced_stations = self._matching.unplaced if self._matching else 0
        event.stale, event.error = False, ""
        event.save()

    def _outcomes(self) -> Iterator[dict[str, Any]]:
        event = self._event
        own = own_observations(self._keys) if event.mode == Mode.REAL else {}
        sites = self._places.at(event.began_at, self._evaluations)
        sites = sites | {key: self._places.today[key][0] for key in own.keys() - sites.keys()}
        ids = list(sites)
        matched = self._matching.observations(list(sites.values())) if self._matching else {}
        reported = {ids[place]: observation for place, observation in matched.items()}
        observed = reported | own

        conducts = conduct_of(self._evaluations, observed)
        conducts |= dict.fromkeys(observed.keys() - conducts.keys(), Conduct())
        settings = self._places.settings(
            key for each in conducts.values() for key in (each.settings_id, each.value_settings_id)
        )
        from_source = self._from_source(
            {key: sites[key] for key, each in observed.items() if each.basis in AT_THE_SITE}
        )
        shown = self._first_shown()
        for key, conduct in conducts.items():
            site, bare = settings.get(conduct.settings_id or 0) or sites[key], from_source.get(key)
            if conduct.value is not None and (then := settings.get(conduct.value_settings_id or 0)):
                bare = conduct.value - ground_term(then) - then.correction
            yield self._outcome(site, conduct, observed.get(key) or self._absence(site)) | {
                "site_id": key,
                "bare_forecast": bare,
                "shown_s": _shown_after_s(conduct.alerted_at, shown.get(key)),
                "reported": reported[key].intensity if key in reported else None,
            }

    def _outcome(self, site: SiteSpec, conduct: Conduct, observation: Observation) -> dict[str, Any]:
        event, alerted_at = self._event, conduct.alerted_at
        threshold = threshold_of(site, conduct.by_warning)
        verdict = judge(
            reached(threshold, observation, event.listed_from),
            alerted=alerted_at is not None,
            cancelled=self._cancelled,
            evaluated=conduct.settings_id is not None,
            forecast=self._had_warnings,
        )
        return {
            "event_id": event.id,
            "mode": event.mode,
            "began_at": event.began_at,
            "group": site.group,
            "latitude": site.latitude,
            "longitude": site.longitude,
            "evaluated": conduct.settings_id is not None,
            "forecast": conduct.peak,
            "forecast_or_more": conduct.or_more,
            "last_forecast": conduct.last,
            "alerted_at": alerted_at,
            "lead_s": (conduct.arrival - alerted_at).total_seconds()
            if alerted_at and conduct.arrival
            else None,
            "basis": observation.basis.value,
            "observed": observation.intensity,
            "observed_or_more": observation.or_more,
            "place": observation.place,
            "distance_km": observation.distance_km,
            "observed_value": observation.value,
            "threshold": threshold,
            "verdict": (verdict if event.mode == Mode.REAL else Verdict.DRILL).value,
            "severity": 100 * (observation.intensity or 0) + 20 * observation.or_more + (conduct.peak or 0),
        }

    def _absence(self, site: SiteSpec) -> Observation:
        return self._matching.absence(site) if self._matching else Observation(Basis.NO_REPORT)

    def _from_source(self, sites: dict[int, SiteSpec]) -> dict[int, float | None]:
        """An earthquake with no early warning still tells of a site's ground."""
        if not (self._settled and sites):
            return {}
        return dict(zip(sites, bare_forecasts(self._settled, list(sites.values())), strict=True))

    def _first_shown(self) -> dict[int, datetime]:
        deliveries = Delivery.objects.filter(mode=self._event.mode, event_id__in=self._keys, stage="alert")
        return dict(deliveries.values_list("site").annotate(Min("shown_at")))

    def _tally(self) -> None:
        event = self._event
        counts = {group: values for group, *values in _counted_by_group().filter(event=event)}
        if counts:
            counts[None] = [sum(column) for column in zip(*counts.values(), strict=True)]
        event.tallies.all().delete()
        Tally.objects.bulk_create(
            Tally(event=event, mode=event.mode, began_at=event.began_at, group=group, counts=values)
            for group, values in counts.items()
        )


def absences(event: PastEvent, places: Places) -> Callable[[SiteSpec], Observation]:
    """Says what was observed of the event at a site that has no outcome."""
    if standing := standing_of(observed_reports(event)):
        return Matching(standing, places.gazetteer).absence
    return lambda site: Observation(Basis.NO_REPORT)


@cache
def _counted_by_group() -> QuerySet[SiteOutcome, tuple[Any, ...]]:
    """Building this query takes longer than running it."""
    return SiteOutcome.objects.values("group").annotate(**MEASURES).values_list("group", *MEASURES)


def _rank(intensity: str | None) -> int | None:
    return rank_of(intensity) if intensity else None


def _shown_after_s(alerted_at: datetime | None, shown_at: datetime | None) -> float | None:
    # Another server process may have had the report a moment before the one whose decision was kept.
    return max((shown_at - alerted_at).total_seconds(), 0) if alerted_at and shown_at else None
