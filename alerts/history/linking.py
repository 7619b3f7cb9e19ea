"""Stored reports into threads, and threads into events."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

import msgspec
from django.db import models
from django.db.models import Case, Exists, Func, OuterRef, Q, QuerySet, When
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Greatest

from alerts.history.storage import IMPORT
from alerts.models import EventThread, PastEvent
from forecasts.observations.grouping import group_threads
from forecasts.observations.threads import Thread, split_keys, split_threads, summarise, thread_key
from receivers.models import Reception, StoredReport
from receivers.reports import Mode, Report, ReportType
from receivers.runtime.sql import attempt
from receivers.storage import completed

logger = logging.getLogger(__name__)

EARLY_TYPES = (ReportType.FORECAST, ReportType.WARNING, ReportType.REALTIME)
_LINKED_TYPES = (*EARLY_TYPES, ReportType.OBSERVED)
#: Threads further apart than this are never one earthquake.
_NEIGHBOURS = timedelta(minutes=5)


def read_reports(stored: QuerySet[StoredReport]) -> Iterator[tuple[int, Report]]:
    """With their ids. Straight from the JSON's text, which is several times faster."""
    for report_id, text in stored.values_list("id", Cast("content", models.TextField())).iterator(100):
        yield report_id, completed(report_id, msgspec.json.decode(text, type=Report))


def reports_of(event: PastEvent) -> QuerySet[StoredReport]:
    report_ids = [each for ids in event.threads.values_list("report_ids", flat=True) for each in ids]
    return StoredReport.objects.filter(id__in=report_ids).order_by("issued_at", "id")


def as_sent(stored: QuerySet[StoredReport]) -> QuerySet[StoredReport]:
    """In order, with `sent_at`: an observed report's `issued_at` is only to the minute."""
    second = Case(When(type=ReportType.OBSERVED, then=Cast(KT("content__sent_at"), models.DateTimeField())))
    return stored.annotate(sent_at=Greatest(second, "issued_at")).order_by("sent_at", "id")


def came_live(stored: QuerySet[StoredReport]) -> QuerySet[StoredReport]:
    """All but those that only an import has brought. One that a peer relayed may have no reception."""
    receptions = Reception.objects.filter(telegram=OuterRef("telegram"))
    return stored.filter(Exists(receptions.exclude(server=IMPORT)) | ~Exists(receptions))


def observed_reports(event: PastEvent) -> list[Report]:
    return [report for _, report in read_reports(reports_of(event).filter(type=ReportType.OBSERVED))]


def summary_of(thread: EventThread) -> Thread:
    return msgspec.convert(thread.summary, Thread)


def link_reports(stored: QuerySet[StoredReport]) -> None:
    """Add these reports to their events, which become stale."""
    stored = stored.filter(type__in=_LINKED_TYPES)
    news: dict[tuple[str, str], set[int]] = defaultdict(set)
    for report_id, mode, event_id in stored.exclude(event_id="").values_list("id", "mode", "event_id"):
        news[mode, event_id].add(report_id)
    for report_id, report in read_reports(stored.filter(event_id="")):
        news[report.mode, thread_key(report)].add(report_id)
    for (mode, key), report_ids in news.items():
        # One that fails is left out, or it would hold up every later earthquake.
        if error := attempt(_link, mode, key, report_ids):
            logger.error("The reports of %s cannot be made into an event", key, exc_info=error)


def count_unlinked(stored: QuerySet[StoredReport]) -> int:
    """How many of these belong to no event yet, or could not be made into one."""
    linked = EventThread.objects.values_list(
        Func("report_ids", function="unnest", output_field=models.BigIntegerField())
    )
    return stored.filter(type__in=_LINKED_TYPES).values_list("id").difference(linked).count()


def mark_stale(names: Iterable[tuple[str, str]]) -> None:
    """`names` are pairs of a mode and an event id."""
    for mode, key in set(names):
        PastEvent.objects.filter(threads__mode=mode, threads__key=key).update(stale=True)


def _link(mode: str, key: str, report_ids: set[int]) -> None:
    """Make anew the threads of all the reports with this `thread_key`, and then their events."""
    has_id = StoredReport.objects.filter(id__in=report_ids, event_id=key).exists()
    known = EventThread.objects.filter(mode=mode, key__in=[key] if has_id else split_keys(key))
    unused = {thread.key: thread for thread in known}
    report_ids = report_ids.union(*(thread.report_ids for thread in unused.values()))
    reports = dict(read_reports(StoredReport.objects.filter(id__in=report_ids)))
    threads = []
    for own_key, own in split_threads(list(reports.values())).items():
        summary, members = summarise(own, own_key), set(map(id, own))
        thread = unused.pop(own_key, None) or EventThread(mode=mode, key=own_key)
        thread.report_ids = sorted(number for number, report in reports.items() if id(report) in members)
        thread.summary = msgspec.to_builtins(summary, order="deterministic")
        thread.began_at = datetime.fromtimestamp(summary.earliest, UTC)
        thread.save()
        threads.append(thread)
    for thread in unused.values():
        thread.delete()
        _touch({thread.event_id})
    _regroup(threads)


def _regroup(changed: list[EventThread]) -> None:
    mode, changed_keys = changed[0].mode, {thread.key for thread in changed}
    threads = {thread.key: thread for each in changed for thread in _neighbours(each)}
    summaries = [summary_of(thread) for thread in threads.values()]
    touched = set()
    for group in group_threads(summaries) if mode == Mode.REAL else [[each] for each in summaries]:
        members = [threads[summary.key] for summary in group]
        event, _ = PastEvent.objects.get_or_create(
            mode=mode, event_id=members[0].key, defaults={"began_at": members[0].began_at}
        )
        for member in members:
            if member.event_id != event.id or member.key in changed_keys:
                touched |= {member.event_id, event.id}
                EventThread.objects.filter(id=member.id).update(event=event)
    _touch(touched)


def _touch(event_ids: set[int | None]) -> None:
    events = PastEvent.objects.filter(id__in=filter(None, event_ids))
    events.filter(threads=None).delete()
    events.update(stale=True)


def _neighbours(thread: EventThread) -> Iterable[EventThread]:
    """Drills are never joined: two may well be sent at once from the same made-up source."""
    if thread.mode != Mode.REAL:
        return [thread]
    span = thread.began_at - _NEIGHBOURS, thread.began_at + _NEIGHBOURS
    near = list(EventThread.objects.filter(mode=thread.mode, began_at__range=span).values_list("id", "event"))
    return EventThread.objects.filter(
        Q(id__in=[row[0] for row in near]) | Q(event__in=[row[1] for row in near])
    )
