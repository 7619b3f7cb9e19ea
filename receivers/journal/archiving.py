"""Journal records into the database, each exactly once."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

from django.db import transaction

from receivers.journal.entries import Record
from receivers.journal.gaps import extent, known_segments, read_with_gaps
from receivers.models import JournalProgress, RecoveredRecord, UnarchivedRecord
from receivers.runtime.advisory_locks import lock_briefly
from receivers.runtime.database_sessions import LIMIT_STATEMENTS
from receivers.runtime.sql import attempt, execute

logger = logging.getLogger(__name__)

BATCH_BYTES = 2 * 2**20
_ARCHIVE_LOCK = 0x45455731

#: Records of one segment, each with the offset of its end.
Batch = Sequence[tuple[int, Record]]


def archived_up_to(segment_name: str) -> int:
    return JournalProgress.objects.filter(pk=segment_name).values_list("offset", flat=True).first() or 0


def next_batch(segment: Path, offset: int, now: float) -> Batch:
    """The records from the offset on that are due, and the gaps among them."""
    batch = []
    for end, record in read_with_gaps(segment, offset):
        if record.archive_after > now:
            break
        batch.append((end, record))
        if end - offset >= BATCH_BYTES:
            break
    return batch


def lock_history() -> None:
    """Take turns with everything else that writes history, until the transaction ends."""
    lock_briefly(_ARCHIVE_LOCK, True, "the writing of the history")


def archive_batch(segment_name: str, batch: Batch, is_patient: bool = False) -> None:
    """The segment's progress is saved with its records, so a batch that comes twice does nothing."""
    with transaction.atomic():
        execute(LIMIT_STATEMENTS)
        if not is_patient:
            # A batch that gives up is sent again; one that waited would hold up a worker.
            execute("SET LOCAL lock_timeout = '5s'")
        _begin_archiving()
        done = archived_up_to(segment_name)
        for end, record in batch:
            if end > done:
                _archive_or_keep(record)
                done = end
        JournalProgress.objects.update_or_create(pk=segment_name, defaults={"offset": done})


def archive_folder(folder: Path) -> None:
    """Catch up without Celery, for a command that must see everything that was accepted."""
    for segment, mark in known_segments(folder).items():
        # A server removes a segment only once it is archived.
        with suppress(FileNotFoundError):
            size, name = extent(segment, mark), segment.name
            while (offset := archived_up_to(name)) < size and (batch := next_batch(segment, offset, inf)):
                archive_batch(name, batch, is_patient=True)


def retry(kept: UnarchivedRecord) -> Exception | None:
    """Archive a record that was set aside, at most once. Returns what still keeps it out."""
    with transaction.atomic():
        _begin_archiving()
        if RecoveredRecord.objects.filter(record=kept).exists():
            return None
        if not (error := attempt(Record(kept.kind, 0, bytes(kept.content)).archive)):
            RecoveredRecord.objects.create(record=kept)
        return error


def _begin_archiving() -> None:
    # A broken reference must fail its own record, not the commit of all.
    execute("SET CONSTRAINTS ALL IMMEDIATE")
    lock_history()


def _archive_or_keep(record: Record) -> None:
    if error := attempt(record.archive):
        # Trying again now would fail again, and hold up everything behind it.
        logger.error("A journal record of the kind %r cannot be archived", record.kind, exc_info=error)
        UnarchivedRecord.objects.create(kind=record.kind, content=record.content, error=ascii(error))
