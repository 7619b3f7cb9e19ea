"""Compares one event: from its facts to an outcome for each site, and their tallies."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec
from django.db import connection
from django.db.models import F, Min, QuerySet

from alerts.history.linking import EARLY_TYPES, came_live, observed_reports, reports_of, summary_of
from alerts.history.measures import MEASURES
from alerts.history.places import Places
from alerts.history.storage import IMPORT
from alerts.history.verdicts import Verdict, judge, reached, threshold_of
from alerts.models import Decision, Delivery, Evaluation, PastEvent, SiteOutcome, Tally
from alerts.rules.decisions import Action, Reason
from forecasts.methods.result import Method
from forecasts.observations.corrections import bare_forecasts, ground_term
from forecasts.observations.matching import AT_THE_SITE, Basis, Matching, Observation
from forecasts.observations.standing import settled_source, standing_of
from forecasts.observations.store import own_observations
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.intensity import rank_of
from receivers.reports import Mode
from receivers.runtime.sql import copying

_DECISIONS = Decision._meta.db_table
_COLUMNS = [field.attname for field in SiteOutcome._meta.concrete_fields]
_in_order = itemgetter(*_COLUMNS)


def _at(turn: str, column: str) -> str:
    return (
        f"(SELECT {column} FROM {_DECISIONS} AS chosen"
        f" WHERE evaluation_id = (%(ids)s::int[])[{turn}] AND chosen.site_id = site.site_id)"
    )


# Plain maxima and then look-ups by key, since sorting each site's decisions takes several times as long.
# What follows from the company's own sensors is no forecast to score: at their sites it is the observation.
_SUMMARIES = f"""
WITH site AS (
    SELECT site_id,
           max(intensity * 2 + or_more::int) FILTER (WHERE NOT sensed) AS peak,
           min(decided_at) FILTER (WHERE action = {Action.ALERT:d}) AS alerted_at,
           bool_or(action = {Action.ALERT:d} AND reason = {Reason.WARNING:d}) AS by_warning,
           coalesce(min(number) FILTER (WHERE action = {Action.ALERT:d}), max(number)) AS decisive,
           max(number) FILTER (WHERE intensity IS NOT NULL AND NOT sensed) AS last_class,
           max(number) FILTER (WHERE arrival IS NOT NULL) AS last_arrival,
           max(number) FILTER (WHERE method = {Method.HYPOCENTRE:d}) AS last_value
    FROM {_DECISIONS}
    JOIN unnest(%(ids)s::int[], %(times)s::timestamptz[], %(sensed)s::bool[])
      WITH ORDINALITY AS turn (id, decided_at, sensed, number) ON evaluation_id = turn.id
    WHERE evaluation_id = ANY(%(ids)s::int[])
    GROUP BY site_id
    HAVING max(intensity) > 0 OR max(action) > 0 OR site_id IN (SELECT unnest(%(wanted)s::int[]))
)
SELECT site_id, {_at("decisive", "settings_id")}, peak / 2, coalesce(mod(peak, 2) = 1, false),
       {_at("last_class", "intensity")}, alerted_at, by_warning, {_at("last_arrival", "arrival")},
       {_at("last_value", "value")}, {_at("last_value", "settings_id")}
FROM site
"""


class DecisionSummary(NamedTuple):
    """What a site forecast and did over all the reports of an event. By default, nothing."""

    #: Those in force at its first alert, or else at the last report.
    settings_id: int | None = None
    peak: int | None = None
    or_more: bool = False
    last: int | None = None
    alerted_at: datetime | None = None
    by_warning: bool = False
    arrival: datetime | None = None
    #: The hypocentre method's last value, and the settings that went into it.
    value: float | None = None
    value_settings_id: int | None = None


def summarise_decisions(
    evaluations: Sequence[Evaluation], wanted: Collection[int]
) -> dict[int, DecisionSummary]:
    """By site id, for the `wanted` and for all that acted or were forecast to shake. Oldest report first."""
    if not evaluations:
        return {}
    ids, times = [each.id for each in evaluations], [each.decided_at for each in evaluations]
    sensed = [each.report.product == native.SENSOR for each in evaluations]
    with connection.cursor() as cursor:
        cursor.execute(_SUMMARIES, {"ids": ids, "times": times, "sensed": sensed, "wanted": list(wanted)})
        return {site_id: DecisionSummary(*values) for site_id, *values in cursor.fetchall()}


def compare_event(event: PastEvent, places: Places) -> None:
    EventComparison(event, places).save()


class EventComparison:
    def __init__(self, event: PastEvent, places: Places) -> None:
        self._event = event
        self._places = places
        threads = map(summary_of, event.threads.all())
        self._threads = sorted(threads, key=lambda each: (each.key != event.event_id, each.key))
        self._keys = [thread.key for thread in self._threads]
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
        with copying(f"COPY {SiteOutcome._meta.db_table} ({columns}) FROM STDIN") as copy:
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

        summaries = summarise_decisions(self._evaluations, observed)
        summaries |= dict.fromkeys(observed.keys() - summaries.keys(), DecisionSummary())
        settings = self._places.settings(
            key for each in summaries.values() for key in (each.settings_id, each.value_settings_id)
        )
        # An earthquake with no early warning still tells of a site's ground.
        near = {key: sites[key] for key, each in observed.items() if each.basis in AT_THE_SITE}
        bares = bare_forecasts(self._settled, list(near.values())) if self._settled and near else []
        from_source = dict(zip(near, bares, strict=False))
        deliveries = Delivery.objects.filter(mode=event.mode, event_id__in=self._keys, stage="alert")
        shown = dict(deliveries.values_list("site").annotate(Min("shown_at")))
        for key, decided in summaries.items():
            site, bare = settings.get(decided.settings_id or 0) or sites[key], from_source.get(key)
            if decided.value is not None and (then := settings.get(decided.value_settings_id or 0)):
                bare = decided.value - ground_term(then) - then.correction
            shown_s = _seconds(decided.alerted_at, shown.get(key))
            yield self._outcome(site, decided, observed.get(key) or self._absence(site)) | {
                "site_id": key,
                "bare_forecast": bare,
                # Another process may have had the report a moment before the one whose decision was kept.
                "shown_s": shown_s and max(shown_s, 0),
                "reported": reported[key].intensity if key in reported else None,
            }

    def _outcome(self, site: SiteSpec, decided: DecisionSummary, observation: Observation) -> dict[str, Any]:
        event, alerted_at = self._event, decided.alerted_at
        threshold = threshold_of(site, decided.by_warning)
        verdict = judge(
            reached(threshold, observation, event.listed_from),
            alerted=alerted_at is not None,
            cancelled=self._cancelled,
            evaluated=decided.settings_id is not None,
            forecast=self._had_warnings,
        )
        return {
            "event_id": event.id,
            "mode": event.mode,
            "began_at": event.began_at,
            "group": site.group,
            "latitude": site.latitude,
            "longitude": site.longitude,
            "evaluated": decided.settings_id is not None,
            "forecast": decided.peak,
            "forecast_or_more": decided.or_more,
            "last_forecast": decided.last,
            "alerted_at": alerted_at,
            "lead_s": _seconds(alerted_at, decided.arrival),
            "basis": observation.basis.value,
            "observed": observation.intensity,
            "observed_or_more": observation.or_more,
            "place": observation.place,
            "distance_km": observation.distance_km,
            "observed_value": observation.value,
            "threshold": threshold,
            "verdict": (verdict if event.mode == Mode.REAL else Verdict.DRILL).value,
            "severity": 100 * (observation.intensity or 0) + 20 * observation.or_more + (decided.peak or 0),
        }

    def _absence(self, site: SiteSpec) -> Observation:
        return self._matching.absence(site) if self._matching else Observation(Basis.NO_REPORT)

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


def _seconds(since: datetime | None, until: datetime | None) -> float | None:
    return (until - since).total_seconds() if since and until else None
