import secrets

from django.db import models

from receivers.runtime.keyring import digest_of
from receivers.runtime.language import Text


class Token(models.Model):
    """A machine's credential. Only its digest is stored, so it is shown once."""

    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(Text("作成日時", "created at"), auto_now_add=True)
    revoked_at = models.DateTimeField(Text("失効日時", "revoked at"), null=True, editable=False)

    class Meta:
        abstract = True

    def generate(self) -> str:
        """Make the secret. The caller saves the row."""
        # The prefix lets a leak be searched for, and keeps the token from looking like an option.
        token = f"eew_{secrets.token_urlsafe(32)}"
        self.digest = digest_of(token)
        return token


class IngestToken(Token):
    name = models.CharField(Text("送信元の名前", "sender's name"), max_length=100)

    class Meta:
        verbose_name = Text("電文投入トークン", "ingest token")
        verbose_name_plural = Text("電文投入トークン", "ingest tokens")

    def __str__(self) -> str:
        return self.name
