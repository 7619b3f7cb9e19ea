"""Has PostgreSQL refuse to change the history. Whoever gets round this is caught by the seals."""

from typing import Any

from django.db import transaction

from eewfleet.archive.tables import BY_NAME
from eewfleet.models import Seal
from receivers.runtime.sql import execute

_TRIGGERS = {"append_only": "BEFORE UPDATE OR DELETE", "never_emptied": "AFTER TRUNCATE"}
_FUNCTION = """
CREATE OR REPLACE FUNCTION eewfleet_guard_history() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('eewfleet.archiving', true) = TG_TABLE_NAME THEN
        RETURN NULL;
    END IF;
    -- Django's `flush` empties every table at once, this one too.
    IF TG_OP = 'TRUNCATE' AND NOT EXISTS (SELECT FROM django_content_type) THEN
        RETURN NULL;
    END IF;
    RAISE restrict_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only: ' || TG_OP || ' is refused';
END $$
"""
_UNGUARDED = """
SELECT name FROM unnest(%s::text[]) AS name WHERE to_regclass(name) IS NOT NULL AND (
    SELECT count(*) FROM pg_trigger
    WHERE tgrelid = to_regclass(name) AND tgname = ANY(%s) AND tgenabled IN ('O', 'A')
) < %s
"""


def install_guards(**signal: Any) -> None:
    """Run after every migration, so that a table needs only to be listed."""
    with transaction.atomic():
        execute(_FUNCTION)
        for table in unguarded_tables():
            for name, when in _TRIGGERS.items():
                execute(f"DROP TRIGGER IF EXISTS {name} ON {table}")
                execute(f"CREATE TRIGGER {name} {when} ON {table} EXECUTE FUNCTION eewfleet_guard_history()")


def unguarded_tables() -> list[str]:
    tables = [*BY_NAME, Seal._meta.db_table]
    return [name for (name,) in execute(_UNGUARDED, tables, list(_TRIGGERS), len(_TRIGGERS))]


def allow_deleting(table: str) -> None:
    """From this one table, until the transaction ends."""
    execute("SELECT set_config('eewfleet.archiving', %s, true)", table)
