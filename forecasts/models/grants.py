from django.conf import settings
from django.db import models

from receivers.runtime.language import Text


class SiteGrant(models.Model):
    """Lets one of the safety staff see a site, or every site of a group."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.CASCADE,
        related_name="site_grants",
        verbose_name=Text("利用者", "user"),
    )
    site = models.ForeignKey(
        "forecasts.Site", models.CASCADE, null=True, blank=True, verbose_name=Text("拠点", "site")
    )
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
