"""Locks across every process and machine. Whoever waits says for what, and gives up in the end."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.db import Error, OperationalError, ProgrammingError, connection, transaction
from psycopg.errors import LockNotAvailable

from receivers.runtime import database_sessions
from receivers.runtime.sql import execute, scalar

logger = logging.getLogger(__name__)

#: The holder is looked at this often. It is longer than a deadlock takes to find.
_TURN_S = 2
_POLL_S = 0.05
_HOLDER = """
SELECT pid, application_name, state = 'active' AND wait_event_type = 'Client', state_change, bytes_processed
FROM pg_locks JOIN pg_stat_activity USING (pid) LEFT JOIN pg_stat_progress_copy USING (pid, datid)
WHERE locktype = 'advisory' AND granted AND database = datid AND pg_stat_activity.datname = current_database()
    AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = %s
"""
#: By key, how far a holder that was waiting for its process had come, and since when.
_stalled: dict[int, tuple[list[Any], float]] = {}


def lock_for_transaction(key: int, wait: bool = True, work: str = "other work on the history") -> bool:
    """False if another has it and this one is not to wait. It waits for the session's `lock_timeout`."""
    if scalar("SELECT pg_try_advisory_xact_lock(%s)", key):
        return True
    if not wait:
        _look_at_holder(key)
        return False
    patience_ms = scalar("SELECT setting FROM pg_settings WHERE name = 'lock_timeout'")
    _wait(key, work, int(patience_ms) / 1000 or database_sessions.PATIENCE_S, lambda: _queue_for(key))
    execute("SELECT set_config('lock_timeout', %s, true)", patience_ms)
    return True


def lock_briefly(key: int, wait: bool, work: str) -> bool:
    """For a transaction that is to be ended if it falls silent, even in a process that is otherwise well."""
    if is_taken := lock_for_transaction(key, wait, work):
        _keep_alive().is_suspended = True
    return is_taken


@contextmanager
def lock_for_session(key: int, work: str, wait: bool = True, patience_s: float = 0) -> Iterator[bool]:
    """For work of any length, over several transactions. Gives False as `lock_for_transaction` does."""

    def take() -> bool:
        return scalar("SELECT pg_try_advisory_lock(%s)", key)

    def poll() -> bool:
        # Not by queueing: a session's lock that is granted just as the wait times out would stay held.
        deadline = time.monotonic() + _TURN_S
        while not (is_taken := take()) and time.monotonic() < deadline:
            time.sleep(_POLL_S)
        return is_taken

    connection.ensure_connection()
    with _ended_if_frozen():
        if not take():
            if not wait:
                _look_at_holder(key)
                yield False
                return
            _wait(key, work, patience_s or database_sessions.PATIENCE_S, poll)
        try:
            yield True
        finally:
            _tidy_up("SELECT pg_advisory_unlock(%s)", key)


@contextmanager
def _ended_if_frozen() -> Iterator[None]:
    """Even between transactions."""
    setting = "SELECT set_config('idle_session_timeout', %s, false)"
    before, kept = scalar("SHOW idle_session_timeout"), _keep_alive()
    execute(setting, f"{database_sessions.FROZEN_S}s")
    kept.session_locks += 1
    try:
        yield
    finally:
        _tidy_up(setting, before)
        kept.session_locks = max(kept.session_locks - 1, 0)


def _tidy_up(statement: str, value: object) -> None:
    try:
        execute(statement, value)
    except Error:
        # That frees the lock, if its failure has not. A transaction that has failed is left to its owner.
        if not connection.in_atomic_block:
            connection.close()


def _queue_for(key: int) -> bool:
    try:
        with transaction.atomic():
            execute("SELECT set_config('lock_timeout', %s, true)", f"{_TURN_S}s")
            execute("SELECT pg_advisory_xact_lock(%s)", key)
    except OperationalError as error:
        if isinstance(error.__cause__, LockNotAvailable):
            return False
        raise
    return True


def _wait(key: int, work: str, patience_s: float, take_in_a_turn: Callable[[], bool]) -> None:
    since, is_told = time.monotonic(), False
    while not take_in_a_turn():
        awaited = f"{work}, by {_look_at_holder(key)}"
        waited_s = time.monotonic() - since
        # A short wait, as when two commands start together, is ordinary.
        if not is_told and waited_s >= patience_s / 10:
            logger.warning("Waiting for %s, for up to %g s", awaited, patience_s)
            is_told = True
        if waited_s >= patience_s:
            raise OperationalError(f"gave up after {patience_s:g} s of waiting for {awaited}")


def _look_at_holder(key: int) -> str:
    """Names it, and ends it if its process froze in mid-statement, where no limit of PostgreSQL's reaches."""
    execute("SELECT pg_stat_clear_snapshot()")
    if not (found := execute(_HOLDER, key)):
        return "a session that has just finished"
    pid, name, awaits_its_process, *progress = found[0]
    holder, progress = f"{name or 'an unnamed client'} (PostgreSQL's process {pid})", [pid, *progress]
    before, since = _stalled.get(key, ([], 0.0))
    if not awaits_its_process:
        _stalled.pop(key, None)
    elif progress != before:
        _stalled[key] = progress, time.monotonic()
    elif time.monotonic() - since >= database_sessions.FROZEN_S:
        logger.warning("Ending the database session of %s, which is frozen", holder)
        # Another role's session may be seen and yet not be ended.
        with suppress(ProgrammingError), transaction.atomic():
            execute("SELECT pg_terminate_backend(%s)", pid)
    return holder


def _keep_alive() -> database_sessions.KeepAlive:
    return connection.keep_alive  # type: ignore[attr-defined]
