from django.db import models

from receivers.runtime.language import Text, say


class Installation(models.Model):
    """The settings that hold for every site. There is one row at most."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    relay_area_values = models.BooleanField(
        Text("すべての拠点で気象庁の区域の値を伝える", "relay JMA's area values at every site"),
        default=False,
        help_text=Text(
            "拠点ごとの予想を一切計算しません。予報業務の許可がないまま他者に伝える場合に使います。",
            "No forecast is computed for any site. This is for serving others without a forecasting licence.",
        ),
    )
    licence_holder = models.CharField(
        Text("予報業務の許可事業者", "forecasting licence holder"),
        max_length=200,
        blank=True,
        help_text=Text("許可番号とともに表示端末に表示されます。", "Shown on the displays, with the number."),
    )
    licence_number = models.CharField(Text("許可番号", "licence number"), max_length=100, blank=True)

    class Meta:
        verbose_name = verbose_name_plural = Text("全体の設定", "installation settings")
        permissions = [("act_at_site", "Can answer, confirm outputs and opt in for visible sites")]
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_installation")]

    def __str__(self) -> str:
        return say("全体の設定", "Installation settings")

    @classmethod
    def current(cls) -> "Installation":
        return cls.objects.first() or cls()
