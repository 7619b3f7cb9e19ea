from django.db import connection


def lock_for_transaction(key: int, wait: bool = True) -> bool:
    """Across every process and machine. False if another has it and this one is not to wait."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_{'' if wait else 'try_'}advisory_xact_lock(%s)", [key])
        return wait or cursor.fetchone()[0]
