"""Hands the journal to Celery, and keeps it until the database has it."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

from django.db import DatabaseError, InterfaceError, connection

from receivers.journal.archiving import Batch, archived_up_to, next_batch
from receivers.journal.gaps import Gap, extent, known_segments, read_with_gaps
from receivers.journal.segments import Mark, is_open, mark_file
from receivers.journal.writer import Journal

logger = logging.getLogger(__name__)

IDLE_S = 0.25
#: A batch that has not reached the database by then is sent again. Sending it twice is harmless.
RESEND_AFTER_S = 8
#: Longer than events are remembered, since a restart recovers them from the journal.
KEEP_ARCHIVED_S = 2 * 3600
#: A process that has written nothing for this long may be frozen, so the others ship for it.
QUIET_S = 30
#: Time for an archived gap to be read back from the database.
READ_BACK_S = 4


class Shipper:
    """Ships this process's segment, and every closed or quiet one, whoever left it."""

    def __init__(self, journal: Journal, send: Callable[[str, Batch, float], None]) -> None:
        #: Why the last attempt failed; None when it did not.
        self.error: str | None = None
        #: It has started, and has not read the journal yet.
        self.is_starting = False
        self._gap_told_until = 0.0
        self._journal = journal
        self._send = send
        self._archived: dict[Path, int] = {}
        self._behind_since: float | None = None

    @property
    def behind_s(self) -> float:
        """For how long it has neither had a record archived nor found that none is waiting."""
        return time.monotonic() - self._behind_since if self._behind_since else 0.0

    @property
    def has_gap(self) -> bool:
        """Whether a gap is on its way to the history."""
        return time.monotonic() < self._gap_told_until

    def backlog_bytes(self) -> int:
        backlog = 0
        for segment, archived in list(self._archived.items()):
            with suppress(OSError):
                backlog += max(segment.stat().st_size - archived, 0)
        return backlog

    def start(self) -> None:
        self.is_starting = True
        # A daemon, since a call to a hung database or Redis cannot be interrupted.
        threading.Thread(target=self._ship_for_ever, name="shipper", daemon=True).start()

    def _ship_for_ever(self) -> None:
        while True:
            try:
                busy, error = self._ship_next(), None
            except Exception as failure:
                busy, error = False, str(failure).partition("\n")[0] or repr(failure)
                if self.error is None:
                    logger.error("The history is falling behind: %s", error)
                with suppress(DatabaseError, InterfaceError):
                    connection.close()
            if self.error and not error:
                logger.info("The history is catching up")
            self.error, self.is_starting = error, False
            if not busy:
                time.sleep(1 if error else IDLE_S)

    def _ship_next(self) -> bool:
        """Oldest first: decisions refer to a fleet that may be in an earlier segment."""
        # From the start, since any look at the disk or the database may hang.
        self._behind_since = self._behind_since or time.monotonic()
        marks = known_segments(self._journal.folder)
        self._archived = {segment: self._archived.get(segment, 0) for segment in marks if self._ours(segment)}
        for segment, archived in self._archived.items():
            with suppress(FileNotFoundError):
                if archived < (end := extent(segment, marks[segment])):
                    if self._ship(segment):
                        return True
                    if any(read_with_gaps(segment, self._archived[segment])):
                        return False
                    # At most a torn tail is left, which nobody was told is safe.
                    self._archived[segment] = end
                self._remove_when_old(segment, marks[segment])
        self._behind_since = None
        return False

    def _ours(self, segment: Path) -> bool:
        return segment == self._journal.open_segment or not is_open(segment) or _age_s(segment) > QUIET_S

    def _ship(self, segment: Path) -> bool:
        offset = self._archived[segment] = archived_up_to(segment.name)
        if not (batch := next_batch(segment, offset, time.time())):
            return False
        if has_gap := any(record.kind == Gap.kind for _, record in batch):
            self._gap_told_until = time.monotonic() + RESEND_AFTER_S + READ_BACK_S
        self.is_starting = False
        self._send(segment.name, batch, RESEND_AFTER_S)
        deadline = time.monotonic() + RESEND_AFTER_S
        while (offset := archived_up_to(segment.name)) < batch[-1][0]:
            if time.monotonic() > deadline:
                raise TimeoutError("no Celery worker has archived the journal")
            time.sleep(0.1)
        if has_gap:
            self._gap_told_until = time.monotonic() + READ_BACK_S
        self._archived[segment], self._behind_since = offset, time.monotonic()
        return True

    def _remove_when_old(self, segment: Path, mark: Mark | None) -> None:
        if _age_s(segment) <= KEEP_ARCHIVED_S or is_open(segment):
            return
        # The database may have gone back since, as after a failover.
        if any(read_with_gaps(segment, archived_up_to(segment.name))):
            self._archived[segment] = 0
            return
        if mark:
            mark_file(segment, mark).unlink(missing_ok=True)
        segment.unlink(missing_ok=True)


def _age_s(segment: Path) -> float:
    try:
        return time.time() - segment.stat().st_mtime
    except FileNotFoundError:
        return inf
