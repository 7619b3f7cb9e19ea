from typing import Any, Self

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from forecasts.sites.spec import FIELD_NAMES, SiteSpec
from receivers.intensity import INTENSITIES, in_japanese
from receivers.runtime.language import Text

_CODE = RegexValidator(
    r"\A\w[\w.-]*\Z",
    Text("文字、数字、「_」「-」「.」だけが使えます。", "Use only letters, digits, _, - and ."),
)
_AREA_CODE = RegexValidator(r"\A[0-9]{3}\Z", Text("3桁の数字です。", "This is three digits."))

_AS_THE_PROFILE = Text("用途に従う", "As the profile says")
_BASES = {
    "site": Text("拠点ごとに計算する", "Compute for this site"),
    "area": Text("気象庁の区域の値をそのまま伝える", "Relay JMA's values for the sub-area"),
}
_PROFILES = {
    "detailed": Text("訓練を受けた担当者に詳しく知らせる", "Tell trained staff in detail"),
    "staff_broadcast": Text("従業員に放送する", "Announce to staff"),
    "public_broadcast": Text("来客など不特定多数に放送する", "Announce to the public"),
    "warning_only": Text("強い揺れのときだけ人に知らせる", "Tell people of strong shaking only"),
    "machine": Text("設備を止める", "Stop equipment"),
}
_MAGNITUDE_RULES = {
    "or": Text("どちらかを満たす", "Either is enough"),
    "and": Text("両方を満たす", "Both are needed"),
}
_DEEP = {
    "ignore": Text("震源からは予想しない", "Do not forecast from the hypocentre"),
    "use": Text("震源から予想する", "Forecast from the hypocentre"),
}
_TRIGGERS = {
    "": _AS_THE_PROFILE,
    "threshold": Text("しきい値", "The threshold"),
    "warning": Text("この地域への気象庁の警報", "A JMA warning for this area"),
    "threshold_or_warning": Text(
        "しきい値、またはこの地域への警報", "The threshold, or a warning for this area"
    ),
    "threshold_during_warning": Text(
        "どこかに警報が出ているときのしきい値", "The threshold, during any warning"
    ),
}
_LOW_ACCURACY = {
    "": _AS_THE_PROFILE,
    "ignore": Text("使わない", "Ignore"),
    "prepare": Text("準備する", "Prepare"),
    "alert": Text("報知する", "Alert"),
}
_UPDATES = {
    "": _AS_THE_PROFILE,
    "never": Text("一つの地震で一度だけ", "Once per earthquake"),
    "rise": Text("強くなったら更新", "When it gets stronger"),
    "rise_or_earlier": Text("強くなるか早まったら更新", "When it gets stronger or sooner"),
}
_NUMBERS = {
    None: _AS_THE_PROFILE,
    True: Text("表示し読み上げる", "Show and speak"),
    False: Text("出さない", "None"),
}


def _between(lowest: float, highest: float) -> list[Any]:
    return [MinValueValidator(lowest), MaxValueValidator(highest)]


def _optional_number(label: Text, lowest: float, highest: float) -> "models.FloatField[Any, float | None]":
    return models.FloatField(label, null=True, blank=True, validators=_between(lowest, highest))


class SiteQuerySet(models.QuerySet["Site"]):
    def active(self) -> Self:
        return self.filter(retired_at=None)

    def visible_to(self, user: Any) -> Self:
        """Admins and auditors see every site; safety staff those granted to them."""
        if not user.is_active:
            return self.none()
        if user.has_perm("forecasts.view_site"):
            return self.all()
        grants = SiteGrant.objects.filter(user=user)
        return self.filter(
            models.Q(id__in=grants.exclude(site=None).values("site"))
            | models.Q(group__in=grants.filter(site=None).values("group"))
        )

    def specs(self) -> list[SiteSpec]:
        return [SiteSpec(**row) for row in self.order_by("id").values(*FIELD_NAMES)]


class Site(models.Model):
    """A place to forecast for, with the settings by which it alerts. See docs/sites.md."""

    id = models.AutoField(primary_key=True)
    code = models.CharField(Text("拠点コード", "code"), max_length=64, unique=True, validators=[_CODE])
    name = models.CharField(Text("拠点名", "name"), max_length=200)
    latitude = models.FloatField(Text("緯度", "latitude"), validators=_between(20, 46))
    longitude = models.FloatField(Text("経度", "longitude"), validators=_between(122, 154))
    group = models.CharField(Text("グループ", "group"), max_length=100, blank=True, db_index=True)
    area_code = models.CharField(
        Text("細分区域コード", "sub-area code"), max_length=3, blank=True, validators=[_AREA_CODE]
    )
    arv400 = _optional_number(Text("地盤増幅率 (ARV400)", "amplification (ARV400)"), 0.1, 10)
    avs30 = _optional_number(Text("平均S波速度 (AVS30)", "mean S-wave velocity (AVS30)"), 30, 5000)
    correction = models.FloatField(Text("震度補正", "correction"), default=0.0, validators=_between(-3, 3))
    basis = models.CharField(Text("予想の方法", "basis"), max_length=8, default="site", choices=_BASES)
    profile = models.CharField(Text("用途", "profile"), max_length=20, default="detailed", choices=_PROFILES)
    min_intensity = models.CharField(
        Text("震度のしきい値", "intensity threshold"),
        max_length=2,
        default="3",
        choices=[(name, Text(in_japanese(name), name)) for name in INTENSITIES[1:]],
    )
    min_long_period_class = models.PositiveSmallIntegerField(
        Text("長周期地震動階級のしきい値", "long-period class threshold"),
        null=True,
        blank=True,
        default=3,
        choices=[(None, Text("使わない", "Off")), (1, "1"), (2, "2"), (3, "3"), (4, "4")],
    )
    min_magnitude = _optional_number(Text("マグニチュードのしきい値", "magnitude threshold"), 0, 10)
    magnitude_rule = models.CharField(
        Text("震度とマグニチュードの条件", "magnitude rule"),
        max_length=3,
        default="or",
        choices=_MAGNITUDE_RULES,
    )
    max_distance_km = _optional_number(Text("震央距離のしきい値 (km)", "distance threshold (km)"), 0, 5000)
    deep = models.CharField(
        Text("深発地震 (150 km超)", "earthquakes deeper than 150 km"),
        max_length=8,
        default="ignore",
        choices=_DEEP,
    )
    hold_s = models.PositiveIntegerField(
        Text("保持時間 (秒)", "hold (s)"), default=20, validators=_between(1, 3600)
    )
    late_limit_s = models.PositiveIntegerField(
        Text("到達後に報知する限度 (秒)", "late limit (s)"), default=60, validators=_between(0, 3600)
    )
    accept_training = models.BooleanField(Text("訓練報を受ける", "accept training"), default=False)
    accept_training_until = models.DateTimeField(
        Text("訓練報を受ける期限", "accept training until"), null=True, blank=True
    )
    accept_test = models.BooleanField(Text("試験報を受ける", "accept tests"), default=False)
    accept_test_until = models.DateTimeField(
        Text("試験報を受ける期限", "accept tests until"), null=True, blank=True
    )
    trigger = models.CharField(Text("報知の条件", "trigger"), max_length=30, blank=True, choices=_TRIGGERS)
    low_accuracy = models.CharField(
        Text("精度の低い報", "low-accuracy reports"), max_length=8, blank=True, choices=_LOW_ACCURACY
    )
    updates = models.CharField(Text("続報", "updates"), max_length=20, blank=True, choices=_UPDATES)
    numbers = models.BooleanField(
        Text("震度と秒数の表示", "numbers"), null=True, blank=True, choices=_NUMBERS
    )
    retired_at = models.DateTimeField(Text("廃止日時", "retired at"), null=True, blank=True)

    objects = SiteQuerySet.as_manager()

    class Meta:
        ordering = ["code"]
        verbose_name = Text("拠点", "site")
        verbose_name_plural = Text("拠点", "sites")

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"

    def spec(self) -> SiteSpec:
        return SiteSpec(**{name: getattr(self, name) for name in FIELD_NAMES})


class SiteGrant(models.Model):
    """Lets one of the safety staff see a site, or every site of a group."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.CASCADE,
        related_name="site_grants",
        verbose_name=Text("利用者", "user"),
    )
    site = models.ForeignKey(Site, models.CASCADE, null=True, blank=True, verbose_name=Text("拠点", "site"))
    group = models.CharField(Text("グループ", "group"), max_length=100, blank=True)

    class Meta:
        verbose_name = Text("担当範囲", "site grant")
        verbose_name_plural = Text("担当範囲", "site grants")
        constraints = [
            models.CheckConstraint(
                name="grant_names_a_site_or_a_group",
                condition=models.Q(site__isnull=False, group="")
                | (models.Q(site=None) & ~models.Q(group="")),
                violation_error_message=Text(
                    "拠点かグループのどちらか一方を指定してください。", "Name either a site or a group."
                ),
            )
        ]

    def __str__(self) -> str:
        return f"{self.user}: {self.site or self.group}"
