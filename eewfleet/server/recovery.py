"""Reading the journal back after a restart."""

import logging
from collections.abc import Iterator
from pathlib import Path

import msgspec

from alerts.rules.engine import EVENT_MEMORY_S
from eewfleet.server.pipeline import Pipeline
from eewfleet.server.relay import is_worth_relaying
from eewfleet.server.telegram_entry import TelegramEntry
from receivers.delivery import Status
from receivers.journal.segments import list_segments, read_records
from receivers.runtime.clock import TOLERANCE_S, Clock

logger = logging.getLogger(__name__)


def recover(folder: Path, pipeline: Pipeline, clock: Clock) -> None:
    """Bring back running alerts, serials, cancellations, and the faults of lines."""
    entries = filter(_matters, _recent_entries(folder, clock))
    for entry in sorted(entries, key=lambda entry: entry.received_at):
        # As the process that wrote it has done, if it lived to see the clock set. Or its alert would be over.
        if entry.clock_offset_s is not None and abs(step_s := entry.boot.step_s()) > TOLERANCE_S:
            entry.clock_offset_s -= step_s
        try:
            pipeline.recover(entry)
        except Exception:
            logger.exception("A journalled telegram cannot be recovered")


def _recent_entries(folder: Path, clock: Clock) -> Iterator[TelegramEntry]:
    for segment in list_segments(folder):
        try:
            if clock.machine() - segment.stat().st_mtime <= EVENT_MEMORY_S:
                for _, record in read_records(segment, 0):
                    if record.kind == TelegramEntry.kind and isinstance(
                        entry := record.entry(), TelegramEntry
                    ):
                        yield entry
        except FileNotFoundError:
            pass
        except Exception:
            # Nothing in an old journal may keep a server from alerting.
            logger.exception("Journal %s cannot be read", segment.name)


def _matters(entry: TelegramEntry) -> bool:
    try:
        return is_worth_relaying(entry.arrival, entry.receipt())
    except msgspec.DecodeError:
        # Its bytes may still be good, and it must not cost the entries after it.
        return entry.status is Status.ACCEPTED
