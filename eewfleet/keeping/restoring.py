"""Makes an installation again from a backup. The database changes in one transaction, or not at all."""

import os
import shutil
import tempfile
import zipfile
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import DataError, IntegrityError, ProgrammingError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from eewfleet.keeping import bundles, chain
from eewfleet.keeping.backing_up import BackupManifest, own_tables
from eewfleet.keeping.bundles import Refused, quoted
from eewfleet.keeping.tables import BY_NAME
from eewfleet.keeping.year_files import year_folder
from eewfleet.models import FaultChange
from eewfleet.server.node import journal_folder
from eewfleet.services.processes import wait_until
from forecasts.models import Site
from receivers.journal.segments import is_open, list_segments

_KEY_FILE = "secret_key"
#: What the data folder knows of the database that is being replaced. Its ids would mean other things.
_OLD_STATE = ("journal", "snapshot", "outputs", "feeds", "*.sqlite3*", chain.HEAD_FILE, _KEY_FILE)


def check_backup(path: Path) -> BackupManifest:
    """Needs no database."""
    manifest = bundles.check_bundle(path, BackupManifest)
    if unknown := set(manifest.migrations) - MigrationLoader(None).graph.nodes.keys():
        raise Refused(f"{path}: it needs a newer eewfleet, with the migration {'.'.join(min(unknown))}")
    return manifest


def restore(path: Path, manifest: BackupManifest, overwrite: bool) -> Path | None:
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
        with zipfile.ZipFile(path) as bundle, transaction.atomic():
            _replace_database(bundle, manifest)
            _copy_year_files(bundle, manifest)
            # Before the commit, so that no crash leaves an old journal beside the new database.
            aside = _set_aside_old_state()
            _write_private(_KEY_FILE, manifest.secret_key)
            if manifest.kept_head:
                _write_private(chain.HEAD_FILE, manifest.kept_head)
    except (DataError, IntegrityError, ProgrammingError) as error:
        raise Refused(f"{path}: the database refuses it: {error}") from None
    except OSError as error:
        raise Refused(f"{error.filename or path}: {error.strerror}") from None
    settings.SECRET_KEY = manifest.secret_key
    with connection.cursor() as cursor:
        cursor.execute(f"ANALYZE {quoted(*own_tables())}")
    return aside


def _refuse_while_in_use() -> None:
    if any(map(is_open, list_segments(journal_folder(settings.DATA_DIR)))):
        raise Refused(f"A server is running on {settings.DATA_DIR}. Stop it first.")
    # A connection that has just been closed lingers for a moment.
    if not wait_until(lambda: not _has_other_clients(), 2):
        raise Refused("The database is in use. First stop every server and worker, on every machine.")


def _has_other_clients() -> bool:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT FROM pg_stat_activity WHERE datname = current_database() "
            "AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
        )
        return cursor.rowcount > 0


def _holds_data() -> bool:
    # A server that was merely started has recorded that it has no feed.
    telling = {User._meta.db_table, Site._meta.db_table, *BY_NAME} - {FaultChange._meta.db_table}
    with connection.cursor() as cursor:
        for table in telling.intersection(own_tables()):
            cursor.execute(f"SELECT FROM {table} LIMIT 1")
            if cursor.rowcount:
                return True
    return False


def _replace_database(bundle: zipfile.ZipFile, manifest: BackupManifest) -> None:
    """The schema is built as it was at the backup, filled, and then migrated like any other."""
    with connection.cursor() as cursor:
        cursor.execute(f"DROP TABLE IF EXISTS {quoted('django_migrations', *own_tables())} CASCADE")
        executor = MigrationExecutor(connection)
        executor.migrate(_newest_of(set(manifest.migrations), executor.loader))
        # A migration may have put in rows of its own.
        cursor.execute(f"TRUNCATE {quoted(*manifest.tables)} CASCADE")
        for table, columns in manifest.tables.items():
            bundles.read_table(bundle, table, columns, into=table)
        for table, column, last in manifest.sequences:
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [quoted(table), column, last])
    connection.check_constraints()
    ContentType.objects.clear_cache()
    call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


def _newest_of(applied: set[tuple[str, str]], loader: MigrationLoader) -> list[tuple[str, str | None]]:
    needed = {parent.key for key in applied for parent in loader.graph.node_map[key].parents}
    return [*sorted(applied - needed)]


def _copy_year_files(bundle: zipfile.ZipFile, manifest: BackupManifest) -> None:
    """A name says what a file holds, so one that is there already is only ever replaced by its like."""
    for name in manifest.year_files:
        year_folder().mkdir(0o700, parents=True, exist_ok=True)
        with bundles.draft_in(year_folder()) as draft:
            with bundle.open(name) as source, draft.open("wb") as target:
                shutil.copyfileobj(source, target)
            bundles.publish(draft, year_folder() / name)


def _set_aside_old_state() -> Path | None:
    if not (old := [path for pattern in _OLD_STATE for path in settings.DATA_DIR.glob(pattern)]):
        return None
    prefix = f"before-restore-{timezone.localtime():%Y%m%d-%H%M%S}-"
    aside = Path(tempfile.mkdtemp(prefix=prefix, dir=settings.DATA_DIR))
    for path in old:
        shutil.move(path, aside)
    return aside


def _write_private(name: str, text: str) -> None:
    with bundles.draft_in(settings.DATA_DIR) as draft:
        draft.write_text(text)
        bundles.publish(draft, settings.DATA_DIR / name)
