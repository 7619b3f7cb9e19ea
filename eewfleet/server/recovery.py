"""Reading the journal back: after a restart, and as a way round Redis between one machine's processes."""

import asyncio
import logging
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from alerts.rules.engine import EVENT_MEMORY_S
from eewfleet.server.pipeline import Pipeline
from eewfleet.server.relay import is_worth_relaying
from eewfleet.server.telegram_entry import TelegramEntry
from receivers.delivery import Status
from receivers.freshness import USUAL_DELAY_S
from receivers.journal.segments import is_open, list_segments, read_records
from receivers.journal.writer import Journal

logger = logging.getLogger(__name__)

FOLLOW_S = 0.1


class JournalReader:
    def __init__(self, server: str, journal: Journal, pipeline: Pipeline) -> None:
        self._server = server
        self._journal = journal
        self._pipeline = pipeline
        self._offsets: dict[Path, int] = {}

    def recover(self) -> None:
        """Bring back running alerts, serials, cancellations, and the faults of lines."""
        for entry in self._new_entries():
            try:
                self._pipeline.recover(entry)
            except Exception:
                logger.exception("A journalled telegram cannot be recovered")

    async def follow(self) -> None:
        """Act on what a sibling process has journalled. While Redis works, each is a duplicate by then."""
        while True:
            await asyncio.sleep(FOLLOW_S)
            if self._grown_segments():
                for entry in await asyncio.to_thread(self._new_entries):
                    if entry.server != self._server and not entry.arrival.relayed:
                        held_s = ago_s if (ago_s := entry.ago_s()) > USUAL_DELAY_S else 0
                        self._pipeline.deliver(replace(entry.arrival.moved(held_s=held_s), relayed=True))

    def _grown_segments(self) -> list[Path]:
        self._offsets = {
            segment: self._offsets.get(segment, 0) for segment in list_segments(self._journal.folder)
        }
        grown = []
        for segment, offset in self._offsets.items():
            with suppress(FileNotFoundError):
                status = segment.stat()
                if segment == self._journal.open_segment or time.time() - status.st_mtime > EVENT_MEMORY_S:
                    self._offsets[segment] = status.st_size
                elif status.st_size > offset:
                    grown.append(segment)
        return grown

    def _new_entries(self) -> list[TelegramEntry]:
        """The telegrams that matter to another process, in the order of their arrival."""
        entries = []
        for segment in self._grown_segments():
            try:
                final_size = 0 if is_open(segment) else segment.stat().st_size
                for end, record in read_records(segment, self._offsets[segment]):
                    self._offsets[segment] = end
                    entry = record.entry() if record.kind == TelegramEntry.kind else None
                    if isinstance(entry, TelegramEntry) and _matters(entry):
                        entries.append(entry)
                # Past a torn tail, if its process has left one.
                self._offsets[segment] = max(self._offsets[segment], final_size)
            except Exception:
                # Nothing in an old journal may keep a server from alerting.
                logger.exception("Journal %s cannot be read", segment.name)
        return sorted(entries, key=lambda entry: entry.received_at)


def _matters(entry: TelegramEntry) -> bool:
    try:
        return is_worth_relaying(entry.arrival, entry.receipt())
    except msgspec.DecodeError:
        # Its bytes may still be good, and it must not cost the entries after it.
        return entry.status is Status.ACCEPTED
