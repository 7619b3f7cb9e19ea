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
