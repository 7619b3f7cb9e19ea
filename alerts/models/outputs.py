from contextlib import suppress
from math import isnan
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from alerts.outputs.kinds import KINDS, locate
from alerts.outputs.kinds.device import Device, Switch
from alerts.outputs.kinds.webhook import new_secret
from receivers.intensity import INTENSITIES, in_japanese
from receivers.runtime.language import Text, say
from receivers.runtime.vault import Unsealable, seal, unseal

EVERY_DAY = "1234567"


def kind_choices() -> list[tuple[str, Text | str]]:
    """A function, so that a new kind needs no migration."""
    return [(name, kind.label) for name, kind in KINDS.items()]


class OutputQuerySet(models.QuerySet["Output"]):
    def in_force(self) -> Self:
        return self.filter(enabled=True, site__retired_at=None)


class Output(models.Model):
    """A contact, lamp or recipient of one site, with its own rule. See docs/outputs.md."""

    id = models.AutoField(primary_key=True)
    site = models.ForeignKey(
        "forecasts.Site", models.CASCADE, related_name="outputs", verbose_name=Text("拠点", "site")
    )
    name = models.CharField(Text("名前", "name"), max_length=100)
    kind = models.CharField(Text("種類", "kind"), max_length=10, choices=kind_choices)
    sealed_url = models.TextField(editable=False)
    #: The URL without whatever may be a secret.
    address = models.CharField(Text("宛先", "address"), max_length=400, editable=False)
    #: The key that a webhook is signed with.
    sealed_secret = models.TextField(editable=False, blank=True)
    body = models.CharField(
        Text("本文の形式", "body"),
        max_length=4,
        default="json",
        choices=[("json", "JSON"), ("cap", "CAP 1.2")],
    )
    enabled = models.BooleanField(Text("有効", "enabled"), default=True)

    stage = models.CharField(
        Text("動作する段階", "acts on"),
        max_length=12,
        default="alert",
        choices=[
            ("alert", Text("報知", "The alert")),
            ("prepare", Text("準備の段階から", "The prepare stage and the alert")),
            ("cancellation", Text("取消のときだけ", "Cancellation only")),
        ],
    )
    drills_only = models.BooleanField(Text("訓練専用", "drills only"), default=False)
    min_intensity = models.CharField(
        Text("震度のしきい値", "intensity threshold"),
        max_length=2,
        blank=True,
        choices=[
            ("", Text("なし", "None")),
            *((name, Text(in_japanese(name), name)) for name in INTENSITIES[1:]),
        ],
    )
    min_long_period_class = models.PositiveSmallIntegerField(
        Text("長周期地震動階級のしきい値", "long-period class threshold"),
        null=True,
        blank=True,
        choices=[(None, Text("なし", "None")), (1, "1"), (2, "2"), (3, "3"), (4, "4")],
    )
    warning_only = models.BooleanField(Text("気象庁の警報のときだけ", "JMA warning only"), default=False)
    seconds_before = models.PositiveSmallIntegerField(
        Text("到達の何秒前に動作するか", "seconds before arrival"),
        null=True,
        blank=True,
        validators=[MaxValueValidator(300)],
    )
    pulse_s = models.FloatField(
        Text("パルスの長さ (秒)", "pulse (s)"),
        null=True,
        blank=True,
        validators=[MinValueValidator(0.1), MaxValueValidator(600)],
    )
    once = models.BooleanField(Text("一つの地震で一度だけ", "once per earthquake"), default=False)
    follows_cancellation = models.BooleanField(Text("取消に従う", "follow cancellations"), default=True)
    operator = models.BooleanField(Text("担当者の操作を待つ", "wait for an operator"), default=False)
    #: ISO weekdays: 1 is Monday.
    days = models.CharField(Text("曜日", "days"), max_length=7, default=EVERY_DAY)
    hours_from = models.TimeField(Text("開始時刻", "from"), null=True, blank=True)
    hours_until = models.TimeField(Text("終了時刻", "until"), null=True, blank=True)

    objects = OutputQuerySet.as_manager()

    class Meta:
        ordering = ["site__code", "name", "id"]
        verbose_name = Text("出力", "output")
        verbose_name_plural = Text("出力", "outputs")

    def __str__(self) -> str:
        return f"{self.site}: {self.name}"

    @property
    def device_class(self) -> type[Device]:
        return KINDS.get(self.kind, Device)

    @property
    def is_switch(self) -> bool:
        return issubclass(self.device_class, Switch)

    def set_url(self, url: str) -> None:
        """Raises ValueError, with a cause that does not quote the URL."""
        self.address, self.sealed_url = locate(self.kind, url).shown[:400], seal(url)

    def issue_secret(self, anew: bool = False) -> str | None:
        """Returns the new signing secret, if its kind needs one and it had none that could be read."""
        with suppress(Unsealable):
            if not self.device_class.is_signed or (unseal(self.sealed_secret) and not anew):
                return None
        self.sealed_secret = seal(secret := new_secret())
        return secret

    def clean(self) -> None:
        errors: dict[str, Any] = {}
        if (self.hours_from is None) != (self.hours_until is None):
            errors["hours_until"] = say(
                "開始と終了の両方を指定してください。", "Give both times, or neither."
            )
        elif self.hours_from is not None and self.hours_from == self.hours_until:
            errors["hours_until"] = say("終日なら両方を空にしてください。", "For all day, leave both empty.")
        if self.pulse_s is not None and not self.is_switch:
            errors["pulse_s"] = say("パルスは接点と信号灯だけです。", "Only contacts and towers can pulse.")
        elif isinstance(self.pulse_s, float) and isnan(self.pulse_s):
            errors["pulse_s"] = say("数値を入力してください。", "Enter a number.")
        if self.body != "json" and not self.device_class.has_body:
            able = ", ".join(name for name, kind in KINDS.items() if kind.has_body)
            errors["body"] = say(f"CAPを使えるのは {able} だけです。", f"Only these can carry CAP: {able}.")
        if self.stage == "cancellation" and self.seconds_before is not None:
            errors["seconds_before"] = say("取消には到達時刻がありません。", "A cancellation has no arrival.")
        if self.enabled and not self.device_class.drills_may_share and (other := self._in_other_mode()):
            errors["drills_only"] = say(
                f"同じ接点を「{other}」が使っています。訓練専用の出力と本番の出力は、接点を共有できません。",
                f'"{other}" has the same coil, and a drills-only output cannot share one with a real output.',
            )
        if errors:
            raise ValidationError(errors)

    def _in_other_mode(self) -> "Output | None":
        others = Output.objects.in_force().filter(address=self.address)
        return others.exclude(id=self.id).exclude(drills_only=self.drills_only).first()


class OutputAttempt(models.Model):
    """One try at switching or sending, or an operator's press. It outlives its output."""

    site = models.ForeignKey("forecasts.Site", models.PROTECT, related_name="output_attempts")
    output_id = models.IntegerField(db_index=True)
    #: These three as they were at the time.
    name = models.CharField(max_length=100)
    kind = models.CharField(max_length=10, choices=kind_choices)
    address = models.CharField(max_length=400)
    mode = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64, db_index=True)
    action = models.CharField(
        max_length=12,
        choices=[
            ("on", Text("作動", "On")),
            ("off", Text("復旧", "Off")),
            ("press", Text("担当者の操作", "Operator's press")),
            ("prepare", Text("準備の通知", "Prepare message")),
            ("alert", Text("報知の通知", "Alert message")),
            ("rise", Text("続報の通知", "Rise message")),
            ("cancel", Text("取消の通知", "Cancellation message")),
            ("observed", Text("観測震度の通知", "Observed intensity")),
            ("correction", Text("観測震度の訂正", "Correction of the observed intensity")),
            ("withdrawal", Text("観測震度の取消", "Withdrawal of the observed intensity")),
            ("trial", Text("試験の通知", "Trial message")),
        ],
    )
    succeeded = models.BooleanField()
    #: Why it failed. Never a secret.
    detail = models.CharField(max_length=300, blank=True)
    #: Who pressed, or asked for the trial.
    by = models.CharField(max_length=200, blank=True)
    at = models.DateTimeField()
    duration_ms = models.PositiveIntegerField()
    server = models.CharField(max_length=300)

    class Meta:
        default_permissions = ("view",)
