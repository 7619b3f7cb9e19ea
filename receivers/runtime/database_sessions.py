"""Time limits on database sessions, so that a frozen process loses its locks and a busy one keeps them.

PostgreSQL ends a session that holds something and is silent. A thread speaks for each such session of
this process, and stops doing so only when the whole process does.
"""

import os
import socket
import threading
import time
from contextlib import suppress
from weakref import WeakSet

import psycopg
from psycopg.pq import TransactionStatus

#: A session that holds something and is silent for this long is taken to be frozen.
FROZEN_S = 20
#: How long to wait for a lock. Long enough to outlast a frozen holder.
PATIENCE_S = 60
_SPEAK_EVERY_S = 0.5
_STATEMENT_S = 120
#: For a transaction that has no long work to do.
LIMIT_STATEMENTS = f"SET LOCAL statement_timeout = '{_STATEMENT_S}s'"


def set_limits(connection: psycopg.Connection) -> None:
    """On a new connection. Its name tells those who wait for it which process it is."""
    connection.execute(
        "SELECT set_config('idle_in_transaction_session_timeout', %s, false), "
        "set_config('lock_timeout', %s, false), "
        "set_config('application_name', "
        "coalesce(nullif(current_setting('application_name'), ''), %s), false)",
        [f"{FROZEN_S}s", f"{PATIENCE_S}s", f"eewfleet {socket.gethostname()[:40]}:{os.getpid()}"],
    )


class KeepAlive:
    """Speaks for one connection at a time, from `begin` to `end`."""

    def __init__(self) -> None:
        self.session_locks = 0
        #: The transaction holds up the history, so it must speak for itself.
        self.is_suspended = False
        self._connection: psycopg.Connection | None = None
        self._speaking = threading.Lock()

    def begin(self, connection: psycopg.Connection) -> None:
        self._connection, self.session_locks, self.is_suspended = connection, 0, False
        with _registering:
            _kept.add(self)
            if not _speaker.ident:
                _speaker.start()

    def end(self) -> None:
        with self._speaking:
            self._connection = None

    def speak(self) -> None:
        with self._speaking:
            # One that is in use is not silent.
            if not (connection := self._connection) or not connection.lock.acquire(blocking=False):
                return
            try:
                if not self.is_suspended and self._holds_something(connection):
                    # An empty query neither begins a transaction nor takes its snapshot.
                    connection.pgconn.exec_(b"")
            finally:
                connection.lock.release()

    def _holds_something(self, connection: psycopg.Connection) -> bool:
        status = connection.pgconn.transaction_status
        if status == TransactionStatus.IDLE:
            return self.session_locks > 0
        return status in (TransactionStatus.INTRANS, TransactionStatus.INERROR)


def _speak_for_ever() -> None:
    while True:
        time.sleep(_SPEAK_EVERY_S)
        _speak_for_all()


def _speak_for_all() -> None:
    with _registering:
        every = list(_kept)
    for kept in every:
        # Its own thread hears of a failure at its next statement.
        with suppress(psycopg.Error):
            kept.speak()


_registering = threading.Lock()
# Weakly: the connection of a thread that has ended must close with it.
_kept: WeakSet[KeepAlive] = WeakSet()
_speaker = threading.Thread(target=_speak_for_ever, name="keep-alive", daemon=True)
