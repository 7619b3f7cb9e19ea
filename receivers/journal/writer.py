import asyncio
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from receivers.journal.entries import Entry, Record
from receivers.journal.gaps import Loss, gap_record
from receivers.journal.segments import OpenSegment, frame

logger = logging.getLogger(__name__)

SEGMENT_BYTES = 16 * 2**20
SEGMENT_AGE_S = 3600
#: While the disk refuses them, entries wait in memory up to this size.
MAX_WAITING_BYTES = 64 * 2**20
RETRY_AFTER_S = 1


class Journal:
    """Puts entries on disk in order, off the event loop, with one fsync for all that are waiting."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        #: Why the last write failed; None when it did not.
        self.error: str | None = None
        #: Goes up with each entry that the disk refused for too long, and with any other loss.
        self.lost = 0
        self._noted = 0
        #: How many lost entries the note that is waiting stands for.
        self._noting = 0
        self._written_at = time.time()
        self._segment: OpenSegment | None = None
        self._waiting: list[bytes] = []
        self._waiting_bytes = 0
        self._promises: list[asyncio.Future[bool]] = []
        self._writing_since: float | None = None
        self._wake = asyncio.Event()
        self._thread = ThreadPoolExecutor(1, "journal")

    @property
    def open_segment(self) -> Path | None:
        return self._segment.path if self._segment else None

    @property
    def waiting_s(self) -> float:
        """How long the write that is under way has taken. A disk that hangs gives no error."""
        return 0.0 if self._writing_since is None else time.monotonic() - self._writing_since

    @property
    def unnoted(self) -> int:
        """The lost entries of which the journal holds no note yet."""
        return self.lost - self._noted

    def count_noted_loss(self) -> None:
        """Whoever has journalled something that later entries need then does so again."""
        self.lost += 1
        self._noted += 1

    def append(self, entry: Entry) -> asyncio.Future[bool]:
        """The result, which need not be awaited, says whether the entry is on disk."""
        promise: asyncio.Future[bool] = asyncio.Future()
        if self._waiting_bytes > MAX_WAITING_BYTES:
            self.lost += 1
            promise.set_result(False)
            return promise
        self._queue(Record.of(entry))
        self._promises.append(promise)
        self._wake.set()
        return promise

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), RETRY_AFTER_S if self.error else None)
            self._wake.clear()
            await self._write_waiting()

    async def flush(self) -> None:
        """Wait for the next write, which takes everything appended so far."""
        promise: asyncio.Future[bool] = asyncio.Future()
        self._promises.append(promise)
        self._wake.set()
        await promise

    def _queue(self, record: Record) -> None:
        self._waiting.append(frame(record))
        self._waiting_bytes += len(self._waiting[-1])

    async def _write_waiting(self) -> None:
        if self.unnoted and not self._noting:
            self._noting = self.unnoted
            self._queue(gap_record(Loss.UNWRITTEN, self._written_at, records=self._noting))
        frames, promises, self._promises = self._waiting.copy(), self._promises, []
        self._writing_since = time.monotonic()
        try:
            if frames:
                await asyncio.get_running_loop().run_in_executor(self._thread, self._write, frames)
        except Exception as error:
            if self.error is None:
                logger.error("The journal in %s cannot be written: %s", self.folder, error)
            self.error = getattr(error, "strerror", None) or str(error) or repr(error)
        else:
            if self.error:
                logger.info("The journal is being written again")
            self.error = None
            del self._waiting[: len(frames)]
            self._waiting_bytes -= sum(map(len, frames))
            self._noted, self._noting = self._noted + self._noting, 0
            if self.unnoted:
                self._wake.set()
            else:
                self._written_at = time.time()
        self._writing_since = None
        for promise in promises:
            if not promise.done():
                promise.set_result(self.error is None)

    def _write(self, frames: list[bytes]) -> None:
        try:
            segment = self._fit_segment()
            segment.append(b"".join(frames))
        except Exception:
            if self._segment:
                self._segment.mark(len(frames) - bool(self._noting) + self.unnoted)
            raise
        segment.mark(max(self.unnoted - self._noting, 0))

    def _fit_segment(self) -> OpenSegment:
        old, is_retrying = self._segment, self.error is not None
        if old and not old.is_spoilt(is_retrying) and (is_retrying or not _is_finished(old)):
            return old
        # The old one is held until there is a new one: meanwhile its mark tells of what is unwritten.
        self._segment = OpenSegment(self.folder)
        if old:
            old.mark(0)
            old.close()
        return self._segment


def _is_finished(segment: OpenSegment) -> bool:
    return segment.size >= SEGMENT_BYTES or time.time() - segment.opened_at >= SEGMENT_AGE_S
