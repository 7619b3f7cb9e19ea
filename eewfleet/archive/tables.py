"""Which tables are history, and the digests of their rows.

They hold facts, which are only ever inserted. A column may be added, but never changed.
"""

from collections.abc import Sequence
from typing import Any

from django.db import connection

from alerts import models as alerts
from eewfleet import models as eewfleet
from forecasts import models as forecasts
from receivers import models as receivers
from receivers.models import Telegram
from receivers.runtime.sql import execute


class Table:
    def __init__(self, model: Any, dated_by: str = "", parent: str = "", keys_per_seal: int = 200) -> None:
        """A table with no id names as `parent` the foreign key to the row that it is committed with."""
        self.model, self.parent, self.keys_per_seal = model, parent, keys_per_seal
        self.name: str = model._meta.db_table
        #: The column by whose ranges the rows are sealed, and the model whose ids those are.
        self.key: str = model._meta.get_field(parent).column if parent else "id"
        self.counter = model._meta.get_field(parent).related_model if parent else model
        #: For a table that is archived by year: the way from `counter` to the time that gives a row's year.
        self.dated_by = dated_by

    @property
    def fields(self) -> dict[str, Any]:
        return {field.column: field for field in self.model._meta.concrete_fields}


# Whatever refers to a telegram goes by the telegram's year, so that no reference is ever cut.
HISTORY = (
    Table(alerts.Decision, "report__telegram__received_at", parent="evaluation", keys_per_seal=20),
    Table(alerts.Evaluation, "report__telegram__received_at"),
    Table(receivers.StoredReport, "telegram__received_at"),
    Table(receivers.Reception, "telegram__received_at"),
    Table(receivers.Telegram, "received_at"),
    Table(alerts.Answer),
    Table(alerts.Delivery),
    Table(alerts.DisplayChange),
    Table(alerts.FleetVersion),
    Table(alerts.Handling),
    Table(alerts.OutputAttempt),
    Table(alerts.SiteSettings),
    Table(eewfleet.ConfigurationChange),
    Table(eewfleet.FaultChange),
    Table(eewfleet.GapAcknowledgement),
    Table(eewfleet.HistoryGap),
    Table(forecasts.SensorPeak),
    Table(forecasts.StaffObservation),
    Table(receivers.FeedReport),
    Table(receivers.RecoveredRecord),
    Table(receivers.UnarchivedRecord),
)
BY_NAME = {table.name: table for table in HISTORY}


# Old seals depend on every detail of the digests.
# No spelling depends on the session's time zone, date style, digits or encoding.
_SPELLINGS = {
    **dict.fromkeys(("smallint", "integer", "bigint", "boolean", "varchar", "text"), "{}::text"),
    **dict.fromkeys(("uuid", "jsonb", "integer[]", "bigint[]", "text[]"), "{}::text"),
    "double precision": "encode(float8send({}), 'hex')",
    "timestamp with time zone": "encode(timestamptz_send({}), 'hex')",
    "date": "encode(date_send({}), 'hex')",
    "bytea": "encode(sha256({}), 'hex')",
}
#: The unique `sha256` of a telegram that came again while it was archived belongs to the newer row.
STAND_IN_SHA256 = "lpad(to_hex(id), 64, '0')"


def digest_of(table: Table, columns: Sequence[str], after: int, last: int) -> tuple[int, str]:
    """The number of rows with keys in the range, and their digest."""
    row = f"ARRAY[{', '.join(_spelling(table, column) for column in columns)}]::text"
    order = ", ".join(field.column for field in table.model._meta.pk_fields)
    hashes = f"string_agg(sha256(convert_to({row}, 'UTF8')), '' ORDER BY {order})"
    digest = f"encode(sha256(coalesce({hashes}, '')), 'hex')"
    return execute(f"SELECT count(*), {digest} {rows_in(table, after, last)}")[0]


def rows_in(table: Table, after: int, last: int) -> str:
    return f"FROM {table.name} WHERE {table.key} > {after:d} AND {table.key} <= {last:d}"


def _spelling(table: Table, column: str) -> str:
    if table.model is Telegram and column == "sha256":
        return f"CASE WHEN sha256 = {STAND_IN_SHA256} THEN encode(sha256(body), 'hex') ELSE sha256 END"
    column_type = table.fields[column].db_type(connection).partition("(")[0]
    return _SPELLINGS[column_type].format(connection.ops.quote_name(column))
