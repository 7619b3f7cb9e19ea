from django.db import models


class JournalProgress(models.Model):
    """How much of one journal segment is in the database."""

    segment = models.CharField(max_length=64, primary_key=True)
    offset = models.BigIntegerField()

    class Meta:
        default_permissions = ()


class UnarchivedRecord(models.Model):
    """A journal record that the worker could not make sense of, kept whole."""

    kind = models.CharField(max_length=64)
    content = models.BinaryField()
    error = models.TextField()
    failed_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ("view",)

    @classmethod
    def waiting(cls) -> models.QuerySet["UnarchivedRecord"]:
        return cls.objects.filter(recovery=None)


class RecoveredRecord(models.Model):
    """Says that a record was archived after all. The record's own row is sealed, so it stays."""

    record = models.OneToOneField(UnarchivedRecord, models.PROTECT, related_name="recovery")
    recovered_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()
