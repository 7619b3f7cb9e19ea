"""Makes the database ready for use: running, reachable and migrated."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import cast

from django.conf import settings
from django.core.management import call_command
from django.db import InternalError, connection
from django.db.migrations.executor import MigrationExecutor
from psycopg.errors import IdleInTransactionSessionTimeout

from eewfleet.services.errors import ServiceError
from eewfleet.services.keeper import Lease
from eewfleet.services.pooled import base as pooled
from eewfleet.services.processes import wait_until
from receivers.runtime.advisory_locks import lock_for_session

_MIGRATION_LOCK = int.from_bytes(b"eewfleet")
_MIGRATION_PATIENCE_S = 300
_START_PATIENCE_S = 120


def connect_directly() -> None:
    """Do without the pool, which turns every cause of failure into the same time-out."""
    connection.settings_dict["OPTIONS"].pop("pool", None)


@contextmanager
def database_running() -> Iterator[None]:
    """Keep the embedded database up meanwhile, or see that the external one answers."""
    with ExitStack() as stack:
        if settings.EMBEDDED_DATABASE:
            _await_embedded(stack.enter_context(Lease(settings.DATA_DIR)))
        elif cause := why_unreachable():
            raise ServiceError(f"Cannot reach the database of DATABASE_URL: {cause}")
        stack.callback(connection.close)
        try:
            yield
        except InternalError as error:
            if not isinstance(error.__cause__, IdleInTransactionSessionTimeout):
                raise
            raise ServiceError(
                "The database took this command for frozen, and ended it. Run it again."
            ) from error


def why_unreachable() -> str | None:
    return pooled.why_unreachable(cast(pooled.DatabaseWrapper, connection).get_connection_params())


def _await_embedded(lease: Lease) -> None:
    def is_up() -> bool:
        if lease.is_kept():
            return not why_unreachable()
        if lease.is_hopeless():
            raise lease.failure()
        lease.start_keeper()
        return False

    if not wait_until(is_up, _START_PATIENCE_S):
        raise lease.failure()


def sole_migrator() -> AbstractContextManager[bool]:
    """Make other processes that would change the schema or add first data wait, on any machine."""
    return lock_for_session(_MIGRATION_LOCK, "a migration or a restore", patience_s=_MIGRATION_PATIENCE_S)


def migrate() -> None:
    with sole_migrator():
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
