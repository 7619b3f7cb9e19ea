from django.db import models

from receivers.models.tokens import Token
from receivers.runtime.language import Text


class DisplayToken(Token):
    """Opens one site's display, and nothing else."""

    site = models.ForeignKey(
        "forecasts.Site", models.CASCADE, related_name="display_tokens", verbose_name=Text("拠点", "site")
    )
    name = models.CharField(Text("端末の名前", "display's name"), max_length=100, blank=True)

    class Meta:
        verbose_name = Text("表示端末トークン", "display token")
        verbose_name_plural = Text("表示端末トークン", "display tokens")

    def __str__(self) -> str:
        return f"{self.site} {self.name}".strip()
