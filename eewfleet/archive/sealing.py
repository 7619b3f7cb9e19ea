"""Seals the rows that have been added to the history. No writer ever waits for it."""

import time
from itertools import takewhile

from django.db import transaction

from eewfleet.archive import chain
from eewfleet.archive.tables import HISTORY, Table, digest_of
from eewfleet.models import Seal
from receivers.reports import JST
from receivers.runtime.database_sessions import LIMIT_STATEMENTS
from receivers.runtime.sql import execute

#: Below every key, so that no row can be slipped in ahead of the first seal.
_START = -(2**63)
_WAIT_FOR_WRITERS_S = 2
_WRITERS = """
SELECT name, virtualtransaction FROM unnest(%s::text[]) AS name JOIN pg_locks ON relation = to_regclass(name)
WHERE mode = 'RowExclusiveLock' AND pid IS DISTINCT FROM pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


def seal_history(wait: bool = True) -> None:
    """Unless it is to `wait`, leave the work to any run that is under way."""
    for table, newest in _settled(_newest_unsealed()).items():
        is_behind = True
        while is_behind:
            with transaction.atomic():
                execute(LIMIT_STATEMENTS)
                if not chain.lock_chain(wait):
                    return
                is_behind = _seal_next(table, newest)


def sealed_up_to(table: Table) -> int:
    last = Seal.objects.filter(subject=table.name).order_by("last").values_list("last", flat=True).last()
    return _START if last is None else last


def _newest_unsealed() -> dict[Table, int]:
    queries = (
        f"(SELECT max(id) FROM {table.counter._meta.db_table} WHERE id > "
        f"(SELECT coalesce(max(last), {_START}) FROM {Seal._meta.db_table} WHERE subject = '{table.name}'))"
        for table in HISTORY
    )
    [keys] = execute(f"SELECT {', '.join(queries)}")
    return {table: key for table, key in zip(HISTORY, keys, strict=True) if key is not None}


def _settled(newest: dict[Table, int]) -> dict[Table, int]:
    """Those tables in which no lower id can be committed any more.

    A writer locks a table before it draws an id, and until it ends. So whoever still has a lower id is
    among those who hold that lock now. A table whose writer takes long is left to a later run.
    """
    names = {table: table.counter._meta.db_table for table in newest}
    writers = set(execute(_WRITERS, list(names.values()))) if newest else set()
    deadline = time.monotonic() + _WAIT_FOR_WRITERS_S
    while writers and time.monotonic() < deadline:
        time.sleep(0.05)
        writers &= set(execute(_WRITERS, list(names.values())))
    busy = {name for name, _ in writers}
    return {table: key for table, key in newest.items() if names[table] not in busy}


def _seal_next(table: Table, newest: int) -> bool:
    """A seal holds rows of one year only, so that it is archived whole or not at all."""
    after = sealed_up_to(table)
    waiting = table.counter.objects.filter(id__gt=after, id__lte=newest).order_by("id")
    found = waiting.values_list("id", *filter(None, [table.dated_by]))[: table.keys_per_seal]
    keys = [(key, dated[0].astimezone(JST).year if dated else None) for key, *dated in found]
    if not keys:
        return False
    *_, (last, year) = takewhile(lambda each: each[1] == keys[0][1], keys)
    columns = list(table.fields)
    rows, digest = digest_of(table, columns, after, last)
    covered = {"subject": table.name, "after": after, "last": last, "year": year, "columns": columns}
    chain.append(kind=Seal.ROWS, rows=rows, digest=digest, **covered)
    return last < newest
