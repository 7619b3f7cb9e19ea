from psycopg.errors import LockNotAvailable

from tests.support.waiting import wait_for


def lock_tables(session, *tables):
    """Until this psycopg connection's transaction ends. Queueing for several could deadlock with a server."""

    def take_all():
        session.execute("ROLLBACK TO locking")
        return session.execute(f"LOCK {', '.join(tables)} NOWAIT")

    session.execute("SAVEPOINT locking")
    wait_for(take_all, "the tables to be free", ignoring=LockNotAvailable)
