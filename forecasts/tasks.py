"""Loads of reference data that are asked for in the admin and carried out by a worker."""

import logging
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from celery import shared_task
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone, translation

from forecasts.models import ReferenceLoad, UploadPiece
from forecasts.reference.entries import Progress
from forecasts.reference.errors import IncompleteDownload, ReferenceDataError
from forecasts.reference.loading import load_files, load_from_jma, load_from_jshis, scratch_folder
from receivers.runtime.language import say

log = logging.getLogger(__name__)

#: A running load that has been silent for this long has lost its worker.
SILENT_AFTER = timedelta(minutes=2)
_GIVEN_UP_AFTER = timedelta(hours=6)
_REPORT_EVERY = timedelta(seconds=0.5)
_PIECE_BYTES = 2**20

Origin, State = ReferenceLoad.Origin, ReferenceLoad.State


def request_load(origin: str, user_name: str, files: Sequence[UploadedFile] = ()) -> ReferenceLoad:
    unfinished = ReferenceLoad.objects.filter(state__in=(State.QUEUED, State.RUNNING))
    for forgotten in unfinished.filter(heard_at__lt=timezone.now() - _GIVEN_UP_AFTER):
        end_load(forgotten, State.FAILED, say("ワーカーが応答しませんでした", "no worker answered"))
    with transaction.atomic():
        load = ReferenceLoad.objects.create(
            origin=origin, requested_by=user_name, language=translation.get_language() or ""
        )
        for file in files:
            # An empty file has a piece too, so that it is named.
            for _ in range(0, file.size or 1, _PIECE_BYTES):
                load.pieces.create(file_name=file.name or "", content=file.read(_PIECE_BYTES))
    return load


@shared_task
def load_reference_data(load_id: int) -> None:
    """Celery may hand a task out twice, so a load is first claimed."""
    now = timezone.now()
    unattended = Q(state=State.QUEUED) | Q(state=State.RUNNING, heard_at__lt=now - SILENT_AFTER)
    row = ReferenceLoad.objects.filter(id=load_id)
    if not row.filter(unattended).update(state=State.RUNNING, heard_at=now):
        return
    load = row.get()
    with translation.override(load.language):
        try:
            end_load(load, State.DONE, "\n".join(_carry_out(load, _recorder(row))))
        except IncompleteDownload as error:
            heading = [say("ほかは読み込みました:", "The rest was loaded:")] if error.loaded else []
            end_load(load, State.FAILED, "\n".join([*error.failures, *heading, *error.loaded]))
        except ReferenceDataError as error:
            end_load(load, State.FAILED, str(error))
        except Exception as error:
            log.exception("Reference load %d failed", load_id)
            cause = say(
                "予期しない誤りです。ワーカーのログを見てください",
                "an unexpected error; see the worker's log",
            )
            end_load(load, State.FAILED, f"{cause} ({type(error).__name__})")


def end_load(load: ReferenceLoad, state: str, message: str) -> None:
    with transaction.atomic():
        ReferenceLoad.objects.filter(id=load.id).update(state=state, message=message, heard_at=timezone.now())
        load.pieces.all().delete()


def _carry_out(load: ReferenceLoad, progress: Progress) -> list[str]:
    if load.origin == Origin.JMA:
        return load_from_jma(progress)
    if load.origin == Origin.JSHIS:
        return load_from_jshis(progress)
    with scratch_folder() as folder:
        for key in load.pieces.order_by("id").values_list("id", flat=True):
            piece = UploadPiece.objects.get(id=key)
            with (folder / Path(piece.file_name).name).open("ab") as file:
                file.write(piece.content)
        return load_files(sorted(folder.iterdir()), progress, within=folder)


def _recorder(row: QuerySet[ReferenceLoad]) -> Progress:
    last_step, last_time = "", timezone.now()

    def record(step: str, fraction: float) -> None:
        nonlocal last_step, last_time
        if step != last_step or timezone.now() - last_time >= _REPORT_EVERY:
            last_step, last_time = step, timezone.now()
            row.update(message=step, percent=int(100 * fraction), heard_at=last_time)

    return record
