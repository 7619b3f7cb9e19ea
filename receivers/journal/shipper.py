"""Hands the journal to Celery, and keeps it until the database has it."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from django.db import DatabaseError, InterfaceError, connection

from receivers.journal.archiving import Batch, archived_up_to, next_batch
from receivers.journal.segments import is_open, list_segments, read_records
from receivers.journal.writer import Journal

logger = logging.getLogger(__name__)

IDLE_S = 0.25
#: A batch that has not reached the database by then is sent again. Sending it twice is harmless.
RESEND_AFTER_S = 8
#: Longer than events are remembered, since a restart recovers them from the journal.
KEEP_ARCHIVED_S = 2 * 3600


class Shipper:
    """Ships this process's segment, and every closed one, whoever left it."""

    def __init__(self, journal: Journal, send: Callable[[str, Batch, float], None]) -> None:
        #: Why the last attempt failed; None when it did not.
        self.error: str | None = None
        self._journal = journal
        self._send = send
        self._archived: dict[Path, int] = {}
        self._behind_since: float | None = None

    @property
    def behind_s(self) -> float:
        """For how long records have waited with none of them being archived."""
        return time.monotonic() - self._behind_since if self._behind_since else 0.0

    def backlog_bytes(self) -> int:
        backlog = 0
        for segment, archived in list(self._archived.items()):
            with suppress(OSError):
                backlog += max(segment.stat().st_size - archived, 0)
        return backlog

    def start(self) -> None:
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
            self.error = error
            if not busy:
                time.sleep(1 if error else IDLE_S)

    def _ship_next(self) -> bool:
        """Oldest first: decisions refer to a fleet that may be in an earlier segment."""
        self._archived = {
            s: self._archived.get(s, 0) for s in list_segments(self._journal.folder) if self._ours(s)
        }
        for segment, archived in self._archived.items():
            with suppress(FileNotFoundError):
                if archived < segment.stat().st_size and self._ship(segment):
                    return True
                if self._archived[segment] < segment.stat().st_size:
                    return False
                self._remove_when_old(segment)
        self._behind_since = None
        return False

    def _ours(self, segment: Path) -> bool:
        try:
            return segment in self._archived or segment == self._journal.open_segment or not is_open(segment)
        except FileNotFoundError:
            return False

    def _ship(self, segment: Path) -> bool:
        self._behind_since = self._behind_since or time.monotonic()
        closed = not is_open(segment)
        offset = self._archived[segment] = archived_up_to(segment.name)
        batch = next_batch(segment, offset, time.time())
        if not batch:
            if closed and not any(read_records(segment, offset)):
                # Only a torn tail is left, which nobody was told is safe.
                self._archived[segment] = segment.stat().st_size
            return False
        self._send(segment.name, batch, RESEND_AFTER_S)
        deadline = time.monotonic() + RESEND_AFTER_S
        while (offset := archived_up_to(segment.name)) < batch[-1][0]:
            if time.monotonic() > deadline:
                raise TimeoutError("no Celery worker has archived the journal")
            time.sleep(0.1)
        self._archived[segment], self._behind_since = offset, time.monotonic()
        return True

    def _remove_when_old(self, segment: Path) -> None:
        if segment != self._journal.open_segment and time.time() - segment.stat().st_mtime > KEEP_ARCHIVED_S:
            segment.unlink()
