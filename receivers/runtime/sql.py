"""Plain SQL and transactions on Django's connection, for what the ORM cannot say."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db import InterfaceError, OperationalError, connection, transaction
from psycopg import Copy

#: The database is away, which says nothing about the work that was tried.
OUTAGES = OperationalError, InterfaceError


def execute(statement: str, *values: Any) -> list[tuple[Any, ...]]:
    """Returns its rows, if it gives any."""
    with connection.cursor() as cursor:
        cursor.execute(statement, values or None)
        return cursor.fetchall() if cursor.description else []


def scalar(statement: str, *values: Any) -> Any:
    return execute(statement, *values)[0][0]


@contextmanager
def copying(statement: str) -> Iterator[Copy]:
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        yield copy


def attempt(work: Callable[..., object], *arguments: Any) -> Exception | None:
    """Do all of the work or none. Returns a failure that trying again would only repeat."""
    try:
        with transaction.atomic():
            work(*arguments)
    except OUTAGES:
        raise
    except Exception as error:
        return error
    return None


@contextmanager
def one_moment(access: str = "READ ONLY") -> Iterator[None]:
    """Read the database as it was at one moment, holding up no writer."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic():
        if is_outermost:
            execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, {access}")
        yield
