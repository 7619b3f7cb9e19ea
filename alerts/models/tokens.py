from django.db import models

from receivers.language import say_lazy as _
from receivers.models.tokens import Token


class DisplayToken(Token):
    """Opens one site's display, and nothing else."""

    site = models.ForeignKey(
        "forecasts.Site", models.CASCADE, related_name="display_tokens", verbose_name=_("拠点", "site")
    )
    name = models.CharField(_("端末の名前", "display's name"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("表示端末トークン", "display token")
        verbose_name_plural = _("表示端末トークン", "display tokens")

    def __str__(self) -> str:
        return f"{self.site} {self.name}".strip()
