from typing import Any

import orjson
from django.db import connection, models, transaction
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.crypto import salted_hmac

from alerts.models import EventThread, PastEvent, SiteOutcome, Tally
from receivers.runtime.sql import execute

#: What is derived from the history, each with the column that names its event.
DERIVED: dict[Any, str] = {
    PastEvent: "id",
    EventThread: "event_id",
    SiteOutcome: "event_id",
    Tally: "event_id",
}
#: These differ from one derivation to the next.
_NOT_CONTENT = ("id", "event", "stale")


class ComparisonStamp(models.Model):
    """Vouches for what the last comparison of an event wrote. Its key is not in the database."""

    pk = models.CompositePrimaryKey("mode", "event_id")
    mode = models.CharField(max_length=10)
    event_id = models.CharField(max_length=64)
    signature = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()


def derived_digests(event: PastEvent) -> dict[str, str]:
    """Of the event's rows, by table."""
    queries = {}
    for model, key in DERIVED.items():
        fields = (field for field in model._meta.concrete_fields if field.name not in _NOT_CONTENT)
        row = f"ROW({', '.join(connection.ops.quote_name(field.column) for field in fields)})::text"
        queries[model._meta.db_table] = (
            "(SELECT encode(sha256(coalesce(string_agg(hash, '' ORDER BY hash), '')), 'hex') FROM "
            f"(SELECT sha256(convert_to({row}, 'UTF8')) AS hash FROM {model._meta.db_table} "
            f"WHERE {key} = {event.id:d}) AS hashes)"
        )
    return dict(zip(queries, execute(f"SELECT {', '.join(queries.values())}")[0], strict=True))


def is_stamped(event: PastEvent, digests: dict[str, str]) -> bool:
    return ComparisonStamp.objects.filter(pk=(event.mode, event.event_id), signature=_sign(digests)).exists()


@receiver(post_save, sender=PastEvent)
def _stamp_once_compared(instance: PastEvent, **signal: Any) -> None:
    if not instance.stale:
        # Its outcomes are written after it. If the stamp fails, verifying derives the event again.
        transaction.on_commit(lambda: _stamp(instance), robust=True)


def _stamp(event: PastEvent) -> None:
    stamp = ComparisonStamp(mode=event.mode, event_id=event.event_id, signature=_sign(derived_digests(event)))
    ComparisonStamp.objects.bulk_create(
        [stamp], update_conflicts=True, unique_fields=["mode", "event_id"], update_fields=["signature"]
    )


def _sign(digests: dict[str, str]) -> str:
    return salted_hmac("eewfleet stamps:", orjson.dumps(digests), algorithm="sha256").hexdigest()
