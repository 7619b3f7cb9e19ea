"""The reference data that has been loaded, and the loads that admins ask for. See docs/reference-data.md."""

import zlib
from uuid import uuid4

import numpy as np
from django.conf import settings
from django.db import models
from django.utils import timezone
from numpy.typing import NDArray

from forecasts.reference.kinds import Kind
from receivers.runtime.language import Text


class ReferenceSet(models.Model):
    """Says that one kind of data is loaded. Every load rewrites it, so servers need watch nothing larger."""

    kind = models.CharField(primary_key=True, max_length=20, choices=Kind.choices)
    source = models.TextField()
    count = models.PositiveIntegerField()
    loaded_at = models.DateTimeField(auto_now=True)
    revision = models.UUIDField(default=uuid4)

    class Meta:
        default_permissions = ("view", "change")
        verbose_name = verbose_name_plural = Text("参照データ", "reference data")

    def __str__(self) -> str:
        return self.get_kind_display()


class _Internal(models.Model):
    """Has no permissions of its own: those of `ReferenceSet` cover it."""

    class Meta:
        abstract = True
        default_permissions = ()


class TravelTimeTable(_Internal):
    """At most one row."""

    table = models.JSONField()


class AreaName(_Internal):
    code = models.CharField(max_length=3)
    name = models.CharField(max_length=100)
    #: From a telegram, and not from a list.
    learned = models.BooleanField(default=False)

    class Meta(_Internal.Meta):
        constraints = [models.UniqueConstraint(fields=["code", "learned"], name="one_name_per_sub_area")]


class AreaOutline(_Internal):
    code = models.CharField(max_length=3)
    name = models.CharField(max_length=100)
    west = models.FloatField()
    south = models.FloatField()
    east = models.FloatField()
    north = models.FloatField()
    #: Well-known binary, in longitude and latitude.
    shape = models.BinaryField()


class ListedStation(_Internal):
    kind = models.CharField(max_length=20, choices=Kind.choices, db_index=True)
    code = models.CharField(max_length=7, blank=True)
    name = models.CharField(max_length=100, blank=True)
    latitude = models.FloatField()
    longitude = models.FloatField()
    area_code = models.CharField(max_length=3, blank=True)


class AmplificationTile(_Internal):
    primary_mesh = models.PositiveSmallIntegerField(primary_key=True)
    known_cells = models.PositiveIntegerField()
    packed = models.BinaryField()

    @property
    def cells(self) -> NDArray[np.uint16]:
        return np.frombuffer(zlib.decompress(self.packed), "<u2")

    @cells.setter
    def cells(self, cells: NDArray[np.uint16]) -> None:
        self.packed = zlib.compress(cells.astype("<u2").tobytes(), 1)
        self.known_cells = int(np.count_nonzero(cells))


class ReferenceLoad(_Internal):
    """A load that an admin asked for, and that a Celery worker carries out."""

    class Origin(models.TextChoices):
        FILES = "files", Text("アップロードしたファイル", "Uploaded files")
        JMA = "jma", Text("気象庁のサイト", "JMA's site")
        JSHIS = "jshis", Text("J-SHIS の API", "J-SHIS's API")

    class State(models.TextChoices):
        QUEUED = "queued", Text("待機中", "Waiting")
        RUNNING = "running", Text("実行中", "Running")
        DONE = "done", Text("完了", "Done")
        FAILED = "failed", Text("失敗", "Failed")

    origin = models.CharField(max_length=8, choices=Origin.choices)
    requested_by = models.CharField(max_length=150)
    requested_at = models.DateTimeField(default=timezone.now)
    #: That of the admin who asked, for the messages.
    language = models.CharField(max_length=10, default=settings.LANGUAGE_CODE)
    state = models.CharField(max_length=8, choices=State.choices, default=State.QUEUED)
    #: The present step; in the end, what was loaded or why nothing was.
    message = models.TextField(blank=True)
    percent = models.PositiveSmallIntegerField(default=0)
    heard_at = models.DateTimeField(default=timezone.now)

    class Meta(_Internal.Meta):
        ordering = ["-id"]

    @property
    def ended(self) -> bool:
        return self.state in (self.State.DONE, self.State.FAILED)


class UploadPiece(_Internal):
    """Uploads wait in the database, since the worker may be on another machine."""

    load = models.ForeignKey(ReferenceLoad, models.CASCADE, related_name="pieces")
    file_name = models.CharField(max_length=255)
    content = models.BinaryField()
