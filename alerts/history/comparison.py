"""Keeps what is derived from the history in step with it. It only reads facts, so archiving never waits."""

import logging
import time
from datetime import timedelta
from typing import Any
from uuid import uuid4

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils import timezone

from alerts.history.linking import link_reports, mark_stale
from alerts.history.outcomes import compare_event
from alerts.history.places import Places
from alerts.history.storage import IMPORT
from alerts.models import (
    ComparisonMark,
    Delivery,
    Evaluation,
    EventThread,
    ObservedRevision,
    PastEvent,
    SiteOutcome,
    Tally,
)
from forecasts.models import SensorPeak, StaffObservation
from forecasts.observations.store import gazetteer_revision
from receivers.models import Reception, StoredReport
from receivers.reports import Mode
from receivers.runtime.advisory_locks import lock_for_transaction
from receivers.runtime.sql import attempt, execute

logger = logging.getLogger(__name__)

#: For how long an observation stays on a site's display.
RECENT = timedelta(hours=24)
_COMPARISON_LOCK = 0x45455735
_REPORTS_PER_ROUND = 500
#: A backlog is worked off in rounds about this long, so that a new earthquake does not wait for it.
_ROUND_S = 1.0

# Facts are written in turn (`lock_history`), so the highest id says how far each table has come.
_FACTS: dict[str, Any] = {
    "reports": StoredReport,
    "receptions": Reception,
    "evaluations": Evaluation,
    "deliveries": Delivery,
    "sensors": SensorPeak,
    "staff": StaffObservation,
}


def compare_pending(wait: bool = True) -> None:
    """Compare whatever is new. Unless it is to `wait`, leave that to any run that is under way."""
    places = Places()
    # A run looks again after it lets go of the lock, so nothing that is left to it is missed.
    while is_pending() and _round(places, wait):
        pass


def compare_newest() -> None:
    """One round, for a page that must show what was just entered but cannot wait for a backlog."""
    _round(Places(), wait=True)


def rebuild() -> None:
    """Derive everything anew from the facts that are now in the database."""
    with transaction.atomic():
        lock_for_transaction(_COMPARISON_LOCK)
        for model in (SiteOutcome, Tally, EventThread, PastEvent, ComparisonMark):
            execute(f"DELETE FROM {model._meta.db_table}")
        _announce_observations()
    compare_pending()


def _round(places: Places, wait: bool) -> bool:
    """False if another run has the turn."""
    with transaction.atomic():
        if not lock_for_transaction(_COMPARISON_LOCK, wait):
            return False
        done, due = marks_done(), _marks_due()
        if done != due:
            # What is new may be about a new site, or name a new sub-area.
            places.forget_today()
        if done == due or _take_in(done, due):
            _compare_stale(places)
    return True


def _compare_stale(places: Places) -> None:
    deadline = time.monotonic() + _ROUND_S
    stale = PastEvent.objects.filter(stale=True).order_by("-began_at")
    while time.monotonic() < deadline and (event := stale.first()):
        was_observed = _is_on_displays(event)
        if error := attempt(compare_event, event, places):
            logger.error("Event %s cannot be compared", event.event_id, exc_info=error)
            PastEvent.objects.filter(id=event.id).update(stale=False, error=ascii(error))
        if was_observed or _is_on_displays(event):
            _announce_observations()


def is_pending() -> bool:
    return marks_done() != _marks_due() or PastEvent.objects.filter(stale=True).exists()


def marks_done() -> dict[str, str]:
    unmarked = dict.fromkeys(_FACTS, "0") | {"stations": ""}
    return unmarked | dict(ComparisonMark.objects.filter(name__in=unmarked).values_list("name", "value"))


def _marks_due() -> dict[str, str]:
    queries = (f"(SELECT coalesce(max(id), 0)::text FROM {each._meta.db_table})" for each in _FACTS.values())
    [highest] = execute(f"SELECT {', '.join(queries)}")
    return dict(zip(_FACTS, highest, strict=True)) | {"stations": gazetteer_revision()}


def _take_in(done: dict[str, str], due: dict[str, str]) -> bool:
    """Make stale the events that the new facts are about. False if more reports are waiting."""

    def new(name: str) -> QuerySet[Any]:
        return _FACTS[name].objects.filter(id__gt=int(done[name]), id__lte=int(due[name]))

    batch = new("reports").order_by("id")[:_REPORTS_PER_ROUND]
    last = batch.aggregate(last=Max("id"))["last"] or int(due["reports"])
    recent = list(PastEvent.objects.filter(began_at__gt=timezone.now() - RECENT).values_list("id", flat=True))
    link_reports(new("reports").filter(id__lte=last))
    # An event that has turned out to be part of another takes its observations with it.
    if PastEvent.objects.filter(id__in=recent).count() < len(recent):
        _announce_observations()
    marks = {"reports": str(last)}
    if caught_up := last == int(due["reports"]):
        marks = due
        mark_stale(new("evaluations").values_list("report__mode", "report__event_id").distinct())
        mark_stale(new("deliveries").values_list("mode", "event_id").distinct())
        _mark_no_longer_imported(new("receptions"))
        for name in ("sensors", "staff"):
            mark_stale((Mode.REAL, key) for key in new(name).values_list("event_id", flat=True).distinct())
        if done["stations"] != due["stations"]:
            PastEvent.objects.exclude(max_observed=None).update(stale=True)
    ComparisonMark.objects.bulk_create(
        [ComparisonMark(name, value) for name, value in marks.items()],
        update_conflicts=True,
        unique_fields=["name"],
        update_fields=["value"],
    )
    return caught_up


def _mark_no_longer_imported(receptions: QuerySet[Reception]) -> None:
    """A telegram that comes live after it was imported makes no new report."""
    again = receptions.exclude(server=IMPORT).filter(telegram__receptions__server=IMPORT)
    if reports := list(
        StoredReport.objects.filter(telegram__in=again.values("telegram")).values_list("id", flat=True)
    ):
        PastEvent.objects.filter(threads__report_ids__overlap=reports).update(stale=True)


def _is_on_displays(event: PastEvent) -> bool:
    recent = event.mode == Mode.REAL and event.began_at > timezone.now() - RECENT
    return recent and event.outcomes.exclude(observed=None).exists()


def _announce_observations() -> None:
    ObservedRevision.objects.update_or_create(id=1, defaults={"revision": uuid4()})
