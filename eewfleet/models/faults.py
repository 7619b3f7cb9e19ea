from django.db import models

from receivers.runtime.checks import Level
from receivers.runtime.language import Text, say


class FaultChange(models.Model):
    """From this time on, one server process found one part at this level. Level.OK is a recovery."""

    server = models.CharField(max_length=300)
    kind = models.CharField(max_length=32)
    subject = models.CharField(max_length=400)
    site_code = models.CharField(max_length=64, blank=True)
    level = models.SmallIntegerField()
    japanese = models.TextField()
    english = models.TextField()
    at = models.DateTimeField(db_index=True)

    class Meta:
        default_permissions = ("view",)

    @property
    def is_recovery(self) -> bool:
        return self.level == Level.OK

    @property
    def text(self) -> str:
        return say(self.japanese, self.english)


class Contact(models.Model):
    """Somebody outside who is told how the system is."""

    MESSAGES, HEARTBEAT = "messages", "heartbeat"

    name = models.CharField(Text("名前", "name"), max_length=100, unique=True)
    purpose = models.CharField(
        Text("用途", "purpose"),
        max_length=10,
        default=MESSAGES,
        choices={
            MESSAGES: Text(
                "障害と復旧をメールやチャットで知らせる", "Faults and recoveries, by e-mail or chat"
            ),
            HEARTBEAT: Text(
                "外部の監視に毎分ハートビートを送る", "A heartbeat every minute, for an outside monitor"
            ),
        },
    )
    sealed_url = models.TextField(editable=False)
    shown_url = models.CharField("URL", max_length=300, editable=False)
    language = models.CharField(
        Text("言語", "language"), max_length=2, default="ja", choices=[("ja", "日本語"), ("en", "English")]
    )
    enabled = models.BooleanField(Text("有効", "enabled"), default=True)

    class Meta:
        verbose_name = Text("障害の連絡先", "fault contact")
        verbose_name_plural = Text("障害の連絡先", "fault contacts")

    def __str__(self) -> str:
        return self.name


class Stretch(models.Model):
    """A time in which one process saw a feed, or the system, up or down. It grows while it lasts."""

    server = models.CharField(max_length=300)
    #: A feed's name; empty for being able to alert.
    subject = models.CharField(max_length=100, blank=True)
    up = models.BooleanField()
    since = models.DateTimeField()
    until = models.DateTimeField(db_index=True)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["server", "subject", "since"], name="one_row_per_stretch")
        ]
