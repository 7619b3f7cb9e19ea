from django.db import models
from django.utils import timezone

from receivers.journal.gaps import Loss
from receivers.reports import JST
from receivers.runtime.language import Text

_CAUSES = {
    Loss.DAMAGED: Text(
        "ジャーナル {segment} の {size} バイトが壊れていました",
        "{size} bytes of the journal {segment} were damaged",
    ),
    Loss.CUT_SHORT: Text(
        "ジャーナル {segment} の末尾 {size} バイトが失われました",
        "the last {size} bytes of the journal {segment} were cut off",
    ),
    Loss.VANISHED: Text(
        "ジャーナル {segment} が、未保存の {size} バイトとともに消えました",
        "the journal {segment} vanished with {size} bytes that were not archived",
    ),
    Loss.UNWRITTEN: Text(
        "ディスクに書けない間に {records} 件の記録を失いました",
        "{records} records were lost while the disk could not be written",
    ),
    "head": Text(
        "history_head が消えたため、それ以前の封印が削除されていないことを確かめられません",
        "history_head vanished, so nothing there shows that no earlier seal was removed",
    ),
}


class HistoryGap(models.Model):
    """Something that belongs in the history was lost on its way there."""

    #: The cause when a data folder has lost its copy of the head. The others are the journal's.
    HEAD = "head"

    cause = models.CharField(max_length=16)
    machine = models.CharField(max_length=300)
    #: What was lost came between these times.
    since = models.DateTimeField(null=True)
    until = models.DateTimeField(Text("発見した日時", "found"))
    segment = models.CharField(max_length=64, blank=True)
    #: In bytes or in records, whichever is known.
    size = models.BigIntegerField(default=0)
    records = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ("view",)
        verbose_name = Text("履歴の欠落", "history gap")
        verbose_name_plural = Text("履歴の欠落", "history gaps")

    def __str__(self) -> str:
        return str(self.text())

    @classmethod
    def unacknowledged(cls) -> models.QuerySet["HistoryGap"]:
        return cls.objects.filter(acknowledgement=None).order_by("id")

    def text(self) -> Text:
        cause = _CAUSES.get(self.cause, Text("{cause}", "{cause}"))
        ja, en = cause.ja.format_map(vars(self)), cause.en.format_map(vars(self))
        since, until = (
            f"{at.astimezone(JST):%Y-%m-%d %H:%M:%S}" if at else "" for at in (self.since, self.until)
        )
        period = f"between {since} and {until}" if since else f"before {until}"
        return Text(f"{self.machine} で{ja}（{since}〜{until}）", f"on {self.machine}, {en}, {period} JST")


class GapAcknowledgement(models.Model):
    """An admin knows of the gap, so it is no longer a fault. The gap's own row is sealed, so it stays."""

    gap = models.OneToOneField(HistoryGap, models.PROTECT, related_name="acknowledgement")
    author = models.CharField(max_length=200)
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ("add",)

    def __str__(self) -> str:
        return f"{self.author}, {self.at.astimezone(JST):%Y-%m-%d %H:%M:%S} JST"
