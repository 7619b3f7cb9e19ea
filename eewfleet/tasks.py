from importlib import import_module

import msgspec
from celery import shared_task
from django.db import InterfaceError, OperationalError

from alerts.history.tasks import compare_pending
from eewfleet.keeping.tasks import seal_history
from receivers.journal.archiving import Batch, archive_batch
from receivers.journal.entries import Record

# Whatever a server process can journal is imported by its wiring, and so known to the worker too.
import_module("eewfleet.server.parts")


@shared_task(name="eewfleet.archive_journal", throws=(OperationalError, InterfaceError))
def archive_journal(segment_name: str, batch: bytes) -> None:
    """Not retried here: the server sends a batch again until it finds it in the database."""
    archive_batch(segment_name, msgspec.msgpack.decode(batch, type=list[tuple[int, Record]]))
    seal_history.apply_async(expires=10)
    compare_pending.apply_async(expires=30)


def send_to_archive(segment_name: str, batch: Batch, expires_s: float) -> None:
    arguments = segment_name, msgspec.msgpack.encode(batch)
    archive_journal.apply_async(arguments, serializer="msgpack", expires=expires_s, argsrepr=segment_name)
