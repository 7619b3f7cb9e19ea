"""No task is retried: the next run finds whatever one left. A name never changes, since it may be queued."""

import logging
from importlib import import_module

import msgspec
from celery import shared_task

from alerts.tasks import compare_pending
from eewfleet.archive import sealing
from eewfleet.archive.bundles import Refused
from eewfleet.archive.years import archive_year, years_due
from eewfleet.diagnosis.services import SIGN_OF_LIFE
from receivers.journal.archiving import Batch, archive_batch
from receivers.journal.entries import Record
from receivers.runtime.peers import broadcast
from receivers.runtime.sql import OUTAGES

logger = logging.getLogger(__name__)

# Whatever a server process can journal is imported by its wiring, and so known to the worker too.
import_module("eewfleet.server.wiring")


@shared_task(name="eewfleet.archive_journal", throws=OUTAGES)
def archive_journal(segment_name: str, batch: bytes) -> None:
    """The server sends a batch again until it finds it in the database."""
    archive_batch(segment_name, msgspec.msgpack.decode(batch, type=list[tuple[int, Record]]))
    seal_history.apply_async(expires=10)
    compare_pending.apply_async(expires=30)


def send_to_archive(segment_name: str, batch: Batch, expires_s: float) -> None:
    arguments = segment_name, msgspec.msgpack.encode(batch)
    archive_journal.apply_async(arguments, serializer="msgpack", expires=expires_s, argsrepr=segment_name)


@shared_task(name="eewfleet.keeping.tasks.seal_history", throws=OUTAGES)
def seal_history() -> None:
    sealing.seal_history(wait=False)


@shared_task(name="eewfleet.keeping.tasks.archive_old_years", throws=OUTAGES)
def archive_old_years() -> None:
    for year in years_due():
        try:
            logger.info("The history of %d is archived as %s", year, archive_year(year).subject)
        except Refused as refusal:
            logger.warning("The history of %d is not archived: %s", year, refusal)


@shared_task(name="eewfleet.diagnosis.tasks.show_sign_of_life")
def show_sign_of_life() -> None:
    """Started by beat, so that hearing it proves beat, the broker and a worker."""
    broadcast(SIGN_OF_LIFE)
