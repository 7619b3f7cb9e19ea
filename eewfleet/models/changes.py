from django.db import models

from receivers.language import say_lazy as _


class ConfigurationChange(models.Model):
    """Who changed what. It names everything by text, so it outlives the user and the thing."""

    at = models.DateTimeField(_("日時", "time"), db_index=True)
    author = models.CharField(_("変更者", "author"), max_length=200)
    action = models.CharField(
        _("操作", "action"),
        max_length=10,
        choices=[
            ("added", _("追加", "added")),
            ("changed", _("変更", "changed")),
            ("deleted", _("削除", "deleted")),
        ],
    )
    #: A model's label, such as "forecasts.site".
    model = models.CharField(max_length=100)
    object_id = models.CharField(max_length=64)
    subject = models.CharField(_("対象", "subject"), max_length=300)
    #: Each changed field's value before and after.
    fields = models.JSONField()

    class Meta:
        default_permissions = ("view",)
        verbose_name = verbose_name_plural = _("設定の変更履歴", "configuration changes")

    def __str__(self) -> str:
        return self.subject
