import msgspec
from django.db import models

from receivers.reports import Report
from receivers.runtime.language import Text


class Telegram(models.Model):
    """The bytes as they came, once however often they came."""

    sha256 = models.CharField(max_length=64, unique=True)
    #: Of a telegram past the size limit, only the start.
    body = models.BinaryField()
    size = models.PositiveIntegerField()
    received_at = models.DateTimeField(db_index=True)
    #: Why it was rejected; empty when it was read.
    error = models.TextField(blank=True)

    class Meta:
        default_permissions = ("view",)
        verbose_name = Text("電文", "telegram")
        verbose_name_plural = Text("電文", "telegrams")

    def __str__(self) -> str:
        return self.sha256[:12]


class Reception(models.Model):
    """One arrival of a telegram, and the answer that its sender got."""

    telegram = models.ForeignKey(Telegram, models.PROTECT, related_name="receptions")
    source = models.CharField(max_length=200)
    server = models.CharField(max_length=300)
    received_at = models.DateTimeField(db_index=True)
    status = models.CharField(max_length=10)
    detail = models.TextField()

    class Meta:
        default_permissions = ("view",)


class StoredReport(models.Model):
    """A report as it was read at the time. The columns repeat what is searched by."""

    telegram = models.ForeignKey(Telegram, models.PROTECT, related_name="reports", db_index=False)
    #: A telegram can hold several reports, and come both for real and from a drill feed.
    position = models.PositiveIntegerField()
    type = models.CharField(max_length=10)
    mode = models.CharField(max_length=10)
    format = models.CharField(max_length=64)
    product = models.CharField(max_length=64)
    event_id = models.CharField(max_length=64, blank=True, db_index=True)
    serial = models.IntegerField(null=True)
    issued_at = models.DateTimeField(db_index=True)
    cancelled = models.BooleanField()
    content = models.JSONField()

    class Meta:
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(fields=["telegram", "position", "mode"], name="one_row_per_report")
        ]

    def report(self) -> Report:
        return msgspec.convert(self.content, Report)
