from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


@contextmanager
def one_moment(access: str = "READ ONLY") -> Iterator[None]:
    """Read the database as it was at one moment, holding up no writer."""
    is_outermost = not connection.in_atomic_block
    with transaction.atomic():
        if is_outermost:
            with connection.cursor() as cursor:
                cursor.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, {access}")
        yield


@contextmanager
def trial() -> Iterator[None]:
    """One moment, in which whatever is written is taken back."""
    with one_moment("READ WRITE"):
        yield
        transaction.set_rollback(True)
