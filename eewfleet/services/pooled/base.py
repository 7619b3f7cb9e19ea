"""Django's PostgreSQL backend, with a pool that tells a dead server from a busy one.

As it comes, the pool makes a caller wait out its whole time-out in either case. It also sleeps between
dead connections, so that requests go on failing after the server is back. Every session gets time limits.
"""

import threading
import time
from typing import Any

from django.db.backends.postgresql import base
from psycopg import Connection, OperationalError

from receivers.runtime.database_sessions import KeepAlive, set_limits

_FRESH_S = 0.25


class _Probe:
    """Tries a connection of its own, one thread at a time, and briefly remembers the outcome."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._expires = 0.0
        self._failure: str | None = None

    def require_server(self, parameters: dict[str, Any]) -> None:
        with self._lock:
            if time.monotonic() >= self._expires:
                self._failure = why_unreachable(parameters)
                self._expires = time.monotonic() + _FRESH_S
            if self._failure:
                raise OperationalError(self._failure)


def why_unreachable(parameters: dict[str, Any]) -> str | None:
    try:
        Connection.connect(**parameters).close()
    except OperationalError as error:
        return str(error).splitlines()[0]
    return None


class DatabaseWrapper(base.DatabaseWrapper):
    _probe = _Probe()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.keep_alive = KeepAlive()

    def _configure_connection(self, connection: Connection) -> bool:
        super()._configure_connection(connection)  # type: ignore[misc]
        set_limits(connection)
        return True

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.keep_alive.begin(self.connection)

    def _set_autocommit(self, autocommit: bool) -> None:
        """Called as each transaction begins and ends."""
        self.keep_alive.is_suspended = False
        super()._set_autocommit(autocommit)  # type: ignore[misc]

    def _close(self) -> None:
        self.keep_alive.end()
        super()._close()  # type: ignore[misc]

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        pool = self.pool
        if not pool:
            return super().get_new_connection(conn_params)
        for _ in range(pool.max_size + 1):
            if not pool.get_stats()["pool_available"]:
                self._probe.require_server(conn_params)
            connection = super().get_new_connection(conn_params)
            try:
                pool.check_connection(connection)
            except OperationalError:
                pool.putconn(connection)
            else:
                return connection
        raise OperationalError("the server closes every connection")
