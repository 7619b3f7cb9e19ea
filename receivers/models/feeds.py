from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from receivers.feeds.spec import FeedSpec
from receivers.runtime.language import Text


class Feed(models.Model):
    """Change it through `receivers.feeds.form.FeedForm`, which keeps the key out of the URL."""

    name = models.CharField(Text("名前", "name"), max_length=100, unique=True)
    kind = models.CharField(Text("種類", "kind"), max_length=20)
    url = models.CharField("URL", max_length=500)
    sealed_key = models.TextField(blank=True, editable=False)
    enabled = models.BooleanField(Text("有効", "enabled"), default=True)
    drill = models.BooleanField(
        Text("訓練として扱う", "treat as a drill"),
        default=False,
        help_text=Text(
            "このフィードの報をすべて訓練として扱います。サンドボックスは常に訓練です。",
            "Every report from this feed counts as training. A sandbox always does.",
        ),
    )
    connections = models.PositiveSmallIntegerField(
        Text("接続数", "connections"),
        default=2,
        validators=[MinValueValidator(1), MaxValueValidator(2)],
        help_text=Text(
            "DMDATA.JP のみ。2 は東京と大阪に同時に接続します。契約が 1 接続なら 1 にします。",
            "DMDATA.JP only. 2 connects to Tokyo and Osaka at once; choose 1 if the contract has only one.",
        ),
    )
    allowed_peers = models.CharField(
        Text("接続を許可する相手", "allowed peers"),
        max_length=500,
        blank=True,
        help_text=Text(
            "待ち受ける JMA ソケットのみ。IP アドレスかネットワークをカンマで区切ります。",
            "A listening JMA socket only. IP addresses or networks, separated by commas.",
        ),
    )
    silence_s = models.PositiveIntegerField(
        Text("無通信の上限 (秒)", "longest silence (s)"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(86400)],
        help_text=Text(
            "JMA ソケットのみ。空欄なら、ヘルスチェックの間隔から決めます。",
            "JMA socket only. Left empty, it follows the period of the sender's health checks.",
        ),
    )
    saved_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]
        verbose_name = Text("フィード", "feed")
        verbose_name_plural = Text("フィード", "feeds")

    def __str__(self) -> str:
        return self.name

    def spec(self) -> FeedSpec:
        return FeedSpec(
            self.pk,
            self.name,
            self.kind,
            self.url,
            self.sealed_key,
            self.drill or "sandbox" in self.url.lower(),
            self.connections,
            self.allowed_peers,
            self.silence_s,
            self.saved_at.timestamp(),
        )


class FeedReport(models.Model):
    """How one feed did with one report."""

    class Outcome(models.TextChoices):
        FIRST = "first", Text("最初", "first")
        DUPLICATE = "duplicate", Text("他より後", "after another")
        MISSED = "missed", Text("欠落", "missed")

    #: By name, since the history outlasts the feed.
    feed = models.CharField(max_length=100)
    mode = models.CharField(max_length=10)
    type = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64)
    serial = models.IntegerField(null=True)
    cancelled = models.BooleanField()
    outcome = models.CharField(max_length=10, choices=Outcome)
    #: When it came or, if it was missed, when the first copy came.
    at = models.DateTimeField()
    #: After the issue time.
    delay_s = models.FloatField(null=True)
    #: After the first copy.
    behind_s = models.FloatField(null=True)

    class Meta:
        default_permissions = ("view",)
        indexes = [models.Index(fields=["feed", "at"], name="feed_reports_by_time")]
        constraints = [
            # Two processes that cannot reach each other may both hold a feed.
            models.UniqueConstraint(
                fields=["feed", "event_id", "mode", "type", "serial", "cancelled"],
                name="one_outcome_per_feed_and_report",
                nulls_distinct=False,
            )
        ]


class FeedPoll(models.Model):
    """Where the polling of a feed stands."""

    feed = models.OneToOneField(Feed, models.CASCADE, primary_key=True)
    started_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    succeeded_at = models.DateTimeField(null=True)
    #: When it last began to succeed, or to fail.
    since = models.DateTimeField(null=True)
    #: In Japanese and English; null after a success.
    error = models.JSONField(null=True)
    #: The headers that make the next request conditional, by URL.
    conditions = models.JSONField(default=dict)
    #: After a gap the long feed is read too, until then.
    catch_up_until = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()


class FetchedEntry(models.Model):
    """JMA asks that no file be downloaded twice."""

    url = models.CharField(max_length=500, unique=True)
    fetched_at = models.DateTimeField(auto_now_add=True, db_index=True)

    class Meta:
        default_permissions = ()
