from django.conf import settings
from django.db import models

from receivers.models.tokens import Token
from receivers.runtime.language import Text


class ApiToken(Token):
    """Reads the JSON API, and sees there what its user may see."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, verbose_name=Text("利用者", "user"))
    name = models.CharField(Text("用途", "purpose"), max_length=100, blank=True)

    class Meta:
        verbose_name = Text("APIトークン", "API token")
        verbose_name_plural = Text("APIトークン", "API tokens")

    def __str__(self) -> str:
        return f"{self.user} {self.name}".strip()


class ConfigurationChange(models.Model):
    """Who changed what. It names everything by text, so it outlives the user and the thing."""

    at = models.DateTimeField(Text("日時", "time"), db_index=True)
    author = models.CharField(Text("変更者", "author"), max_length=200)
    action = models.CharField(
        Text("操作", "action"),
        max_length=10,
        choices=[
            ("added", Text("追加", "added")),
            ("changed", Text("変更", "changed")),
            ("deleted", Text("削除", "deleted")),
        ],
    )
    #: A model's label, such as "forecasts.site".
    model = models.CharField(max_length=100)
    object_id = models.CharField(max_length=64)
    subject = models.CharField(Text("対象", "subject"), max_length=300)
    #: Each changed field's value before and after.
    fields = models.JSONField()

    class Meta:
        default_permissions = ("view",)
        verbose_name = verbose_name_plural = Text("設定の変更履歴", "configuration changes")

    def __str__(self) -> str:
        return self.subject
