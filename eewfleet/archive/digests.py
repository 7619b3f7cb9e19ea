"""The digest of a range of rows, computed by PostgreSQL. Old seals depend on every detail of it."""

from collections.abc import Sequence

from django.db import connection

from eewfleet.archive.tables import Table
from receivers.models import Telegram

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
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT count(*), encode(sha256(coalesce({hashes}, '')), 'hex') {rows_in(table, after, last)}"
        )
        return cursor.fetchone()


def rows_in(table: Table, after: int, last: int) -> str:
    return f"FROM {table.name} WHERE {table.key} > {after:d} AND {table.key} <= {last:d}"


def _spelling(table: Table, column: str) -> str:
    if table.model is Telegram and column == "sha256":
        return f"CASE WHEN sha256 = {STAND_IN_SHA256} THEN encode(sha256(body), 'hex') ELSE sha256 END"
    column_type = table.fields[column].db_type(connection).partition("(")[0]
    return _SPELLINGS[column_type].format(connection.ops.quote_name(column))
