"""Checks the tables that are derived from the history, which pages and exports read.

An event is sound if its rows are as its last comparison stamped them. That takes no account of sites and
reference data that have changed since. Any other event is derived again, in temporary tables.
"""

from collections.abc import Iterator

from django.db import transaction
from django.db.models import Exists, OuterRef

from alerts.history import comparison
from alerts.history.linking import count_unlinked, link_reports
from alerts.history.outcomes import compare_event
from alerts.history.places import Places
from alerts.models import EventThread, PastEvent
from eewfleet.models import ComparisonStamp
from eewfleet.models.stamps import DERIVED, derived_digests, is_stamped
from receivers.models import StoredReport
from receivers.runtime.sql import attempt, execute, one_moment

_MEND = "`rebuild_comparison` makes them anew"
#: A mode and an event id.
_Name = tuple[str, str]


def derived_problems() -> Iterator[str]:
    with one_moment("READ WRITE"):
        strays = list(_strays())
        differing = _differing(unvouched := _unvouched())
        transaction.set_rollback(True)
    yield from strays
    for (mode, event_id), tables in differing.items():
        event = PastEvent.objects.filter(mode=mode, event_id=event_id).first()
        # A stamp follows its comparison by a moment, in which the snapshot may have fallen.
        if not ((mode, event_id) in unvouched and event and is_stamped(event, derived_digests(event))):
            what = f"the rows of the {mode} event {event_id!r} are not what the history gives"
            yield f"{', '.join(tables)}: {what}; {_MEND}"


def _strays() -> Iterator[str]:
    for model in DERIVED:
        if model is not PastEvent:
            rows = model.objects.filter(~Exists(PastEvent.objects.filter(id=OuterRef("event_id"))))
            if count := rows.count():
                yield f"{model._meta.db_table}: {count} rows belong to no event in alerts_pastevent; {_MEND}"


def _unvouched() -> dict[_Name, dict[str, str]]:
    """With their digests. One that waits to be compared is about to be written anew."""
    events = PastEvent.objects.filter(stale=False)
    if comparison.is_pending():
        # With no stamp to go by, what is new cannot be told from what was changed.
        stamps = ComparisonStamp.objects.filter(mode=OuterRef("mode"), event_id=OuterRef("event_id"))
        events = events.filter(Exists(stamps), error="")
    return {
        (event.mode, event.event_id): digests
        for event in events.order_by("began_at").iterator(200)
        if not is_stamped(event, digests := derived_digests(event))
    }


def _differing(unvouched: dict[_Name, dict[str, str]]) -> dict[_Name, list[str]]:
    """The tables in which each event differs from what the history gives. An event may also be missing."""
    taken_in = StoredReport.objects.filter(id__lte=int(comparison.marks_done()["reports"]))
    if not unvouched and not count_unlinked(taken_in):
        return {}
    linked = {each for ids in EventThread.objects.values_list("report_ids", flat=True) for each in ids}
    known = set(PastEvent.objects.values_list("mode", "event_id"))
    _hide_derived_tables()
    link_reports(taken_in)

    differing, places = {}, Places()
    for name, stored in unvouched.items():
        if not (event := PastEvent.objects.filter(mode=name[0], event_id=name[1]).first()):
            differing[name] = [PastEvent._meta.db_table]
        # Of an event that cannot be compared, the pages say so themselves.
        elif not attempt(compare_event, event, places):
            derived = derived_digests(event)
            differing[name] = [table for table in stored if stored[table] != derived[table]]
    for mode, event_id, ids in EventThread.objects.values_list("mode", "event__event_id", "report_ids"):
        if not linked.issuperset(ids):
            lacking = EventThread if (mode, event_id) in known else PastEvent
            differing.setdefault((mode, event_id), [lacking._meta.db_table])
    return {name: tables for name, tables in differing.items() if tables}


def _hide_derived_tables() -> None:
    """Behind empty temporary ones of the same names, until the transaction ends."""
    for table in (model._meta.db_table for model in DERIVED):
        execute(f"CREATE TEMPORARY TABLE {table} (LIKE {table} INCLUDING ALL)")
    execute("SELECT set_config('search_path', 'pg_temp, ' || current_setting('search_path'), true)")
