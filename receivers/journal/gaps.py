"""What the journal has lost. A gap is read as a record of its own, and so is archived exactly once."""

import socket
import time
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import ClassVar

from receivers.journal.entries import Entry, Record
from receivers.journal.segments import Mark, is_open, is_torn, list_segments, opened_at, read_marks, scan


class Loss(StrEnum):
    DAMAGED = "damaged"
    CUT_SHORT = "cut short"
    VANISHED = "vanished"
    UNWRITTEN = "unwritten"


class Gap(Entry):
    """`eewfleet.archive.journal` archives it."""

    kind: ClassVar[str] = "gap"

    cause: str
    machine: str
    #: What was lost came between these times.
    since: float | None
    until: float
    segment: str = ""
    #: In bytes or in records, whichever is known.
    size: int = 0
    records: int = 0


def gap_record(
    cause: Loss, since: float | None, segment: str = "", size: int = 0, records: int = 0
) -> Record:
    return Record.of(Gap(cause, socket.gethostname(), since, time.time(), segment, size, records))


def known_segments(folder: Path) -> dict[Path, Mark | None]:
    """Oldest first, with those of which only the mark is left."""
    marks = read_marks(folder)
    return {segment: marks.get(segment) for segment in sorted({*marks, *list_segments(folder)})}


def extent(segment: Path, mark: Mark | None) -> int:
    """No record or gap ends beyond this offset. Entries that were never written count as one more byte."""
    length, unwritten = mark or Mark()
    return max(_size(segment) or 0, length) + bool(unwritten and not is_open(segment))


def read_with_gaps(segment: Path, offset: int) -> Iterator[tuple[int, Record]]:
    """Each record and gap from the offset on, with the offset of its end."""

    def gap(cause: Loss, size: int = 0, records: int = 0) -> Record:
        return gap_record(cause, opened_at(segment), segment.name, size, records)

    # In this order: a writer changes the segment, then its mark, and lets go last.
    closed = not is_open(segment)
    mark = read_marks(segment.parent).get(segment)
    if (size := _size(segment)) is not None:
        for start, end, record in scan(segment, offset):
            if start > offset:
                yield start, gap(Loss.DAMAGED, start - offset)
            yield end, record
            offset = end

    if mark is None:
        if closed and size and offset < size and not is_torn(segment, offset):
            yield size, gap(Loss.DAMAGED, size - offset)
        return
    if offset < mark.length:
        cause = Loss.VANISHED if size is None else Loss.CUT_SHORT if size < mark.length else Loss.DAMAGED
        yield mark.length, gap(cause, mark.length - offset)
    if closed and mark.unwritten and offset < (end := extent(segment, mark)):
        yield end, gap(Loss.UNWRITTEN, records=mark.unwritten)


def _size(segment: Path) -> int | None:
    try:
        return segment.stat().st_size
    except FileNotFoundError:
        return None
