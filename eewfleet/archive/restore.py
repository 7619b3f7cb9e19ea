"""Makes an installation again from a backup. The database changes in one transaction, or not at all."""

import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import IO

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import DataError, Error, IntegrityError, ProgrammingError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from alerts.drills.agenda import call_off_all
from eewfleet.archive import bundles, chain
from eewfleet.archive.backup import BackupManifest, own_tables
from eewfleet.archive.bundles import Refused, quoted
from eewfleet.archive.tables import BY_NAME
from eewfleet.archive.year_files import year_folder
from eewfleet.models import FaultChange
from eewfleet.server.node import journal_folder
from eewfleet.services.errors import ServiceError
from eewfleet.services.processes import wait_until
from forecasts.models import Site
from receivers.journal.segments import is_open, list_segments
from receivers.runtime.sql import execute, scalar

_KEY_FILE = "secret_key"
#: What the data folder knows of the database that is being replaced. Its ids would mean other things.
_OLD_FOLDERS = ("journal", "journal-marks", "snapshot", "outputs", "feeds", "answers")
_OLD_STATE = (*_OLD_FOLDERS, "*.sqlite3*", chain.HEAD_FILE, _KEY_FILE)
_OTHER_CLIENTS = """
SELECT pid FROM pg_stat_activity
WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()
"""


class FileChanges:
    """What a restore does to files, which no transaction takes back."""

    def __init__(self) -> None:
        #: Where the data folder's old state went, if it had any.
        self.aside: Path | None = None
        self._added: list[Path] = []

    def make(self, bundle: zipfile.ZipFile, manifest: BackupManifest) -> None:
        for name in manifest.year_files:
            # A name says what a file holds, so one that is there already is only ever replaced by its like.
            year_folder().mkdir(0o700, parents=True, exist_ok=True)
            self._write(year_folder() / name, bundle.open(name))
        # A head is to be missed only if there is one.
        self._set_aside(_OLD_STATE if manifest.kept_head else (*_OLD_STATE, chain.TRACE_FILE))
        self._write(settings.DATA_DIR / _KEY_FILE, BytesIO(manifest.secret_key.encode()))
        if manifest.kept_head:
            self._write(chain.head_file(), BytesIO(manifest.kept_head.encode()))

    def undo(self) -> None:
        """However far `make` came. It only removes and renames, so it works on a full disk."""
        for path in self._added:
            path.unlink(missing_ok=True)
        if self.aside:
            for path in list(self.aside.iterdir()):
                path.rename(settings.DATA_DIR / path.name)
            self.aside.rmdir()

    def _set_aside(self, patterns: tuple[str, ...]) -> None:
        if old := [path for pattern in patterns for path in settings.DATA_DIR.glob(pattern)]:
            prefix = f"before-restore-{timezone.localtime():%Y%m%d-%H%M%S}-"
            self.aside = Path(tempfile.mkdtemp(prefix=prefix, dir=settings.DATA_DIR))
            for path in old:
                shutil.move(path, self.aside)

    def _write(self, path: Path, source: IO[bytes]) -> None:
        with source, bundles.draft_in(path.parent) as draft:
            with draft.open("wb") as target:
                shutil.copyfileobj(source, target)
            if not path.exists():
                self._added.append(path)
            bundles.publish(draft, path)


def check_backup(path: Path) -> BackupManifest:
    """Needs no database."""
    manifest = bundles.check_bundle(path, BackupManifest)
    if unknown := set(manifest.migrations) - MigrationLoader(None).graph.nodes.keys():
        raise Refused(f"{path}: it needs a newer eewfleet, with the migration {'.'.join(min(unknown))}")
    return manifest


def restore(
    path: Path, manifest: BackupManifest, overwrite: bool, tell: Callable[[str], None] | None = None
) -> Path | None:
    """Returns the folder to which the data folder's old state was moved, if it had any."""
    if os.environ.get("EEWFLEET_SECRET_KEY", "") not in ("", manifest.secret_key):
        raise Refused(
            "EEWFLEET_SECRET_KEY is not the backup's key, without which its secrets and seals are lost. "
            "Unset it, or set it to `secret_key` of the backup's manifest.json."
        )
    _refuse_while_in_use()
    if not overwrite and _holds_data():
        raise Refused("This installation already holds data. To replace all of it, add --overwrite.")
    try:
        aside, called_off = _replace(path, manifest)
    except (DataError, IntegrityError, ProgrammingError) as error:
        raise Refused(f"{path}: the database refuses it: {error}") from None
    except OSError as error:
        raise Refused(f"{error.filename or path}: {error.strerror}") from None
    settings.SECRET_KEY = manifest.secret_key
    if tell and called_off:
        tell(f"Drills and tests called off: {called_off}. Send again those that are still wanted.")
    # Only statistics: a failure here must not pass for a failed restore.
    with suppress(Error):
        execute(f"ANALYZE {quoted(*own_tables())}")
    return aside


def _replace(path: Path, manifest: BackupManifest) -> tuple[Path | None, int]:
    files, committing = FileChanges(), None
    try:
        with zipfile.ZipFile(path) as bundle, transaction.atomic():
            _replace_database(bundle, manifest)
            # Any of them may have been called off since the backup.
            called_off = call_off_all("(restore)")
            # Before the commit, so that no crash leaves an old journal beside the new database.
            files.make(bundle, manifest)
            committing = _transaction_id()
    except BaseException as error:
        # A commit can take effect though its answer is lost.
        outcome = _outcome_of(committing) if committing else "aborted"
        if outcome == "aborted":
            try:
                files.undo()
            except OSError as failure:
                state = f"The database is as it was, but the files could not be put back ({failure})"
                raise _unfinished(files, error, state) from failure
            raise
        if outcome != "committed":
            raise _unfinished(files, error, "It is not known whether the database was replaced") from error
    return files.aside, called_off


def _unfinished(files: FileChanges, cause: BaseException, state: str) -> ServiceError:
    where = f"The earlier key, journal and other state are in {files.aside}." if files.aside else ""
    return ServiceError(
        f"The restore failed: {str(cause) or 'interrupted'}. {state}. {where} Run it again before serving."
    )


def _transaction_id() -> str:
    return scalar("SELECT pg_current_xact_id()::text")


def _outcome_of(transaction_id: str) -> str | None:
    """In PostgreSQL's words. None if it cannot be asked."""
    with suppress(Error):
        connection.close()
        return scalar("SELECT pg_xact_status(%s::xid8)", transaction_id)
    return None


def _refuse_while_in_use() -> None:
    if any(map(is_open, list_segments(journal_folder(settings.DATA_DIR)))):
        raise Refused(f"A server is running on {settings.DATA_DIR}. Stop it first.")
    # A connection that has just been closed lingers for a moment.
    if not wait_until(lambda: not execute(_OTHER_CLIENTS), 2):
        raise Refused("The database is in use. First stop every server and worker, on every machine.")


def _holds_data() -> bool:
    # A server that was merely started has recorded that it has no feed.
    telling = {User._meta.db_table, Site._meta.db_table, *BY_NAME} - {FaultChange._meta.db_table}
    return any(execute(f"SELECT 1 FROM {table} LIMIT 1") for table in telling.intersection(own_tables()))


def _replace_database(bundle: zipfile.ZipFile, manifest: BackupManifest) -> None:
    """The schema is built as it was at the backup, filled, and then migrated like any other."""
    execute(f"DROP TABLE IF EXISTS {quoted('django_migrations', *own_tables())} CASCADE")
    executor, applied = MigrationExecutor(connection), set(manifest.migrations)
    needed = {parent.key for key in applied for parent in executor.loader.graph.node_map[key].parents}
    executor.migrate([*sorted(applied - needed)])
    # A migration that adds a foreign key leaves it immediate, and the tables come in any order.
    execute("SET CONSTRAINTS ALL DEFERRED")
    # A migration may have put in rows of its own.
    execute(f"TRUNCATE {quoted(*manifest.tables)} CASCADE")
    for table, columns in manifest.tables.items():
        bundles.read_table(bundle, table, columns, into=table)
    for table, column, last in manifest.sequences:
        execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", quoted(table), column, last)
    connection.check_constraints()
    ContentType.objects.clear_cache()
    call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
