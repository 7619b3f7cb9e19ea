"""A load of reference data that an admin asked for, and that a Celery worker carries out."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from receivers.runtime.language import Text


class ReferenceLoad(models.Model):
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

    class Meta:
        default_permissions = ()
        ordering = ["-id"]

    @property
    def ended(self) -> bool:
        return self.state in (self.State.DONE, self.State.FAILED)


class UploadPiece(models.Model):
    """Uploads wait in the database, since the worker may be on another machine."""

    load = models.ForeignKey(ReferenceLoad, models.CASCADE, related_name="pieces")
    file_name = models.CharField(max_length=255)
    content = models.BinaryField()

    class Meta:
        default_permissions = ()
