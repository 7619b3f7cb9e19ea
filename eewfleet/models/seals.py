from django.contrib.postgres.fields import ArrayField
from django.db import models


class Seal(models.Model):
    """One link of the chain that makes the history tamper-evident. See docs/keeping-history.md."""

    #: It vouches for some rows of a table; or says that a year went to a file, or came back.
    ROWS, ARCHIVED, LOADED = "rows", "archived", "loaded"

    #: From 1, without gaps.
    number = models.BigIntegerField(primary_key=True)
    sealed_at = models.DateTimeField()
    kind = models.CharField(max_length=10)
    #: The table, or the file.
    subject = models.CharField(max_length=100)
    #: It covers what is above `after` and up to `last`: a table's keys, or the seals of a file's rows.
    after = models.BigIntegerField(default=0)
    last = models.BigIntegerField(default=0)
    #: The year with which the rows are archived; null if they never are.
    year = models.SmallIntegerField(null=True)
    rows = models.BigIntegerField(default=0)
    #: As they were then, so that adding a column breaks no seal.
    columns = ArrayField(models.TextField(), default=list)
    digest = models.CharField(max_length=64)
    #: Signs all of the above, and the link before.
    link = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(fields=["subject", "last"], name="seals_of_table"),
            models.Index(fields=["number"], condition=~models.Q(kind="rows"), name="seals_of_moves"),
        ]
