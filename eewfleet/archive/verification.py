"""Checks the history against its seals, one seal at a time. It changes nothing."""

from collections.abc import Iterable, Iterator

from django.conf import settings
from django.db import ProgrammingError, connection, transaction

from alerts.models import PastEvent
from eewfleet.archive import chain
from eewfleet.archive.derived import derived_problems
from eewfleet.archive.guards import unguarded_tables
from eewfleet.archive.journal import gaps_on_their_way
from eewfleet.archive.sealing import sealed_up_to
from eewfleet.archive.tables import BY_NAME, HISTORY, digest_of
from eewfleet.archive.year_files import file_problem, years_away
from eewfleet.models import GapAcknowledgement, HistoryGap, Seal
from eewfleet.models.stamps import DERIVED
from eewfleet.server.node import journal_folder
from receivers.reports import JST
from receivers.runtime.sql import one_moment


class Verification:
    """The figures are complete once `problems` has been gone through."""

    def __init__(self, heads: Iterable[chain.Head] = (), with_files: bool = True) -> None:
        self.head: chain.Head | None = None
        self.sealed_rows = self.archived_rows = self.unsealed_rows = 0
        self.acknowledged_gaps: list[str] = []
        self.events_waiting = 0
        self._rows_are_sound = True
        self._heads = list(heads)
        self._with_files = with_files

    def problems(self) -> Iterator[str]:
        tables = {*BY_NAME, *(model._meta.db_table for model in (Seal, *DERIVED))}
        if gone := tables - set(connection.introspection.table_names()):
            yield from (f"{name}: the table is gone" for name in sorted(gone))
            return
        # Not in the snapshot: the file may name a seal that is newer.
        if problem := chain.kept_head_problem():
            yield problem
        with one_moment():
            self.head = chain.current_head()
            for head in self._heads:
                if not head.is_in_chain():
                    yield f"seal {head.number}, the head given, was removed or replaced"
            yield from self._gaps()
            for name in unguarded_tables():
                yield f"{name}: its append-only guard is off; `migrate` puts it back"
            yield from _chain_problems()
            yield from self._content_problems()
            self.events_waiting = PastEvent.objects.filter(stale=True).count()
        # Against rows that were changed, what was rightly derived would seem wrong.
        if self._rows_are_sound:
            yield from derived_problems()

    def _gaps(self) -> Iterator[str]:
        for known in GapAcknowledgement.objects.select_related("gap").order_by("gap"):
            self.acknowledged_gaps.append(f"a gap: {known.gap.text().en}; acknowledged by {known}")
        for gap in HistoryGap.unacknowledged():
            yield f"a gap: {gap.text().en}; an admin can acknowledge it under History gaps"
        try:
            for gap in gaps_on_their_way(journal_folder(settings.DATA_DIR)):
                yield f"a gap: {gap.text().en}; no worker has noted it yet"
        except OSError as error:
            yield f"the journal cannot be read: {error}"

    def _content_problems(self) -> Iterator[str]:
        away = years_away()
        for seal in Seal.objects.filter(kind=Seal.ROWS).order_by("number").iterator(500):
            is_away = any(file.after < seal.number <= file.last for file in away.get(seal.year, ()))
            self.sealed_rows += seal.rows
            self.archived_rows += seal.rows * is_away
            if problem := rows_problem(seal, is_away):
                self._rows_are_sound = False
                yield problem
        if self._with_files:
            yield from filter(None, (file_problem(file) for files in away.values() for file in files))
        for table in HISTORY:
            newer = {f"{table.key}__gt": sealed_up_to(table)}
            self.unsealed_rows += table.model.objects.filter(**newer).count()


def rows_problem(seal: Seal, is_away: bool = False) -> str | None:
    try:
        table = BY_NAME[seal.subject]
        with transaction.atomic():
            rows, digest = digest_of(table, seal.columns, seal.after, seal.last)
    except (KeyError, ProgrammingError):
        return f"{seal.subject}: what seal {seal.number} covers is no longer a table with its columns"
    expected = 0 if is_away else seal.rows
    if rows != expected:
        what = f"{abs(rows - expected)} {'inserted' if rows > expected else 'deleted'}"
        what += f" ({rows} rows where there should be {expected})"
    elif not is_away and digest != seal.digest:
        what = f"edited (among {rows} rows)"
    else:
        return None
    keys = f"up to {seal.last}" if seal.after < 0 else f"{seal.after + 1} to {seal.last}"
    when = f"{seal.sealed_at.astimezone(JST):%Y-%m-%d %H:%M:%S} JST"
    return f"{seal.subject}, {table.key} {keys}: {what}; seal {seal.number} of {when}"


def _chain_problems() -> Iterator[str]:
    """A run of seals with the same fault is one problem: under a wrong key it is all of them."""
    runs: list[tuple[str, int, int]] = []
    before = chain.Head(0, "")
    for seal in Seal.objects.order_by("number").iterator(500):
        if seal.number > before.number + 1:
            runs.append(("removed", before.number + 1, seal.number - 1))
        elif not chain.is_genuine(seal, before.link):
            first = runs.pop()[1] if runs and runs[-1][2] == before.number else seal.number
            runs.append(("altered, forged, or made under another secret key", first, seal.number))
        before = chain.Head(seal.number, seal.link)
    for fault, first, last in runs:
        yield f"seal {first}: {fault}" if first == last else f"seals {first} to {last}: {fault}"
