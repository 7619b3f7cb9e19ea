"""The history as tables. Rows are made as they are read, so memory does not grow with the history."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache, partial
from typing import Any

from alerts.history.measures import Figures
from alerts.history.outcomes import absences
from alerts.history.places import Places
from alerts.history.selection import Breakdown, Selection
from alerts.history.storage import IMPORT
from alerts.history.verdicts import COUNTED
from alerts.models import PastEvent
from alerts.rules.decisions import Action, Reason
from forecasts.methods.result import Method
from forecasts.observations.matching import Basis, Observation
from forecasts.sites.spec import SiteSpec
from receivers.intensity import intensity_at
from receivers.reports import JST

Row = tuple[Any, ...]

_OBSERVED = ("observed_or_more", "observed_basis", "observed_place", "observed_distance_km")
HEADER = (
    *("event_id", "serial", "site", "action", "reason", "intensity", "observed_intensity", "mode", "type"),
    *("product", "issued_at", "decided_at", "or_more", "value", "basis", "arrival", "long_period_class"),
    *("warning", *_OBSERVED, "imported"),
)
OUTCOME_HEADER = (
    *("event_id", "mode", "began_at", "epicentre", "site", "group", "verdict", "threshold", "intensity"),
    *("or_more", "last_intensity", "alerted_at", "lead_s", "shown_after_s", "observed_intensity", *_OBSERVED),
    "imported",
)
_COUNTS = ("alerts", *(verdict.value for verdict in COUNTED))
_FIGURES = {
    "pairs": "pairs",
    "exact_percent": "exact",
    "within_one_percent": "within_one",
    "jma_score_pairs": "scored",
    "jma_score_percent": "jma_score",
    "mean_lead_s": "mean_lead_s",
    "shown_within_1s_percent": "shown_promptly",
    "unconfirmed_alerts": "unconfirmed",
    "imported_alerts": "imported_alerts",
}
ACCURACY_COLUMNS = (*_COUNTS, *_FIGURES)

# In the order of an Observation's fields.
_OBSERVATION = ("basis", "observed", "observed_or_more", "place", "distance_km")
_DECISION = ("action", "reason", "intensity", "or_more", "value", "method", "arrival", "long_period_class")
#: The reports of several earthquakes come interleaved.
_EVENTS_AT_HAND = 4


def history_rows(selection: Selection) -> Iterator[Row]:
    """One for each report and site; then one for each site that shook with no report decided for it."""
    places = Places()
    observations_of = lru_cache(_EVENTS_AT_HAND)(partial(_observations, selection, places))
    evaluations = selection.evaluations().select_related("report").defer("report__content")
    for evaluation in evaluations.order_by("decided_at", "id").iterator(200):
        report = evaluation.report
        decisions = selection.decisions().filter(evaluation=evaluation).order_by("site__code")
        rows = list(decisions.values_list("site__code", "site_id", "settings_id", "warning", *_DECISION))
        if not rows:
            continue
        settings = places.settings(row[2] for row in rows)
        observed_at = observations_of(report.mode, report.event_id)
        times = _local(report.issued_at), _local(evaluation.decided_at)
        for code, site_id, settings_id, warning, action, reason, rank, *forecast in rows:
            or_more, value, method, arrival, long_period_class = forecast
            observed, *how = _observed(observed_at(site_id, settings[settings_id]))
            yield (
                *(report.event_id, report.serial, code, Action(action).name.lower()),
                *(Reason(reason).name.lower(), intensity_at(rank), observed, report.mode, report.type),
                *(report.product, *times, or_more, value, Method(method).basis, _local(arrival)),
                *(long_period_class, warning, *how, evaluation.server == IMPORT),
            )
    yield from _undecided_rows(selection)


def outcome_rows(selection: Selection) -> Iterator[Row]:
    """One for each event and site where anything was forecast, done or observed."""
    columns = ("site__code", "group", "verdict", "threshold", "forecast", "forecast_or_more", "last_forecast")
    for event in selection.events().order_by("began_at", "event_id", "mode").iterator(200):
        outcomes = selection.outcomes().filter(event=event).order_by("site__code")
        for row in outcomes.values_list(*columns, "alerted_at", "lead_s", "shown_s", *_OBSERVATION):
            code, group, verdict, threshold, peak, or_more, last, alerted_at, lead_s, shown_s, *observed = row
            threshold, peak, last = map(intensity_at, (threshold, peak, last))
            yield (
                *(event.event_id, event.mode, _local(event.began_at), event.name, code, group, verdict),
                *(threshold, peak, or_more, last, _local(alerted_at), lead_s and round(lead_s, 1)),
                *(shown_s and round(shown_s, 3), *_observed(Observation(*observed)), event.imported),
            )


def accuracy_rows(selection: Selection, by: Breakdown) -> Iterator[Row]:
    for counts in selection.counts_by(by).iterator(500):
        figures, key = Figures(counts), counts["key"]
        yield (
            f"{key:%Y-%m}" if by == "month" else key,
            *(counts[name] for name in _COUNTS),
            *(getattr(figures, name) for name in _FIGURES.values()),
        )


def _observations(
    selection: Selection, places: Places, mode: str, event_id: str
) -> Callable[[int, SiteSpec], Observation]:
    event = PastEvent.objects.filter(threads__mode=mode, threads__key=event_id).first()
    if event is None:
        return lambda site_id, site: Observation(Basis.NO_REPORT)
    rows = event.outcomes.filter(selection.of_sites()).values_list("site_id", *_OBSERVATION)
    found = {site_id: Observation(*values) for site_id, *values in rows}
    absence = absences(event, places)
    return lambda site_id, site: found.get(site_id) or absence(site)


def _undecided_rows(selection: Selection) -> Iterator[Row]:
    for event in selection.events().order_by("began_at", "event_id", "mode").iterator(200):
        outcomes = selection.outcomes().filter(event=event, evaluated=False).order_by("site__code")
        had_warnings = event.early_warnings and not event.warnings_imported
        reason = "not_evaluated" if had_warnings else "no_early_warning"
        for code, *values in outcomes.values_list("site__code", *_OBSERVATION):
            observed, *how = _observed(Observation(*values))
            cells = {"event_id": event.event_id, "site": code, "action": "none", "reason": reason}
            cells |= {"observed_intensity": observed, "mode": event.mode, "type": "observed"}
            yield (*map(cells.get, HEADER[: -len(how) - 1]), *how, event.imported)


def _observed(observation: Observation) -> Row:
    basis, rank, or_more, place, distance_km, _ = observation
    return intensity_at(rank), None if rank is None else or_more, str(basis), place, distance_km


def _local(moment: datetime | None) -> datetime | None:
    return moment and moment.astimezone(JST)
