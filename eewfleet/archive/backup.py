"""One file that holds everything an installation needs to be made again."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from eewfleet.archive import bundles, chain
from eewfleet.archive.journal import archive_own_journal
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.year_files import file_problem, year_file, years_away
from eewfleet.archive.years import years_held_still
from receivers.runtime.sql import one_moment, scalar

_YearFileName = Annotated[str, msgspec.Meta(pattern=r"^history-[0-9]+-[0-9a-f]+\.zip\Z")]


class BackupManifest(bundles.Manifest, tag="eewfleet backup"):
    made_at: datetime
    secret_key: str
    #: The content of the data folder's file, so that a restore cannot launder a shortened chain.
    kept_head: str
    migrations: list[tuple[str, str]]
    #: The last id drawn for each table and column. An archived row's may be above all that are left.
    sequences: list[tuple[str, str, int]]
    year_files: list[_YearFileName]

    def members(self) -> list[str]:
        return [*super().members(), *self.year_files]


def back_up(path: Path, warn: Callable[[str], None]) -> None:
    """Safe while serving. A file that is there is replaced only by one that has been read back."""
    try:
        with bundles.draft_in(path.parent) as draft:
            if problem := chain.kept_head_problem():
                warn(f"The history is not intact: {problem}")
            # With the journal in the database, the database is all there is to copy.
            archive_own_journal()
            seal_history()
            _write(draft, warn)
            bundles.check_bundle(draft, BackupManifest)
            bundles.publish(draft, path)
    except OSError as error:
        raise bundles.Refused(f"{path}: {error.strerror}") from None


def own_tables() -> list[str]:
    """The database may hold other people's too."""
    return sorted(connection.introspection.django_table_names(only_existing=True))


def _write(draft: Path, warn: Callable[[str], None]) -> None:
    kept_head = chain.head_file().read_text(errors="replace") if chain.head_file().exists() else ""
    with years_held_still(wait=True), one_moment(), bundles.new_bundle(draft) as bundle:
        # Whoever has signed out since is not to be signed in again by a restore.
        tables = {name: _columns(name) for name in own_tables() if name != Session._meta.db_table}
        for name, columns in tables.items():
            bundles.write_table(bundle, name, columns, [f"FROM {bundles.quoted(name)}"])
        year_files = []
        for archived in (file for files in years_away().values() for file in files):
            if problem := file_problem(archived):
                warn(f"Not in the backup: {problem}")
            else:
                bundle.write(year_file(archived), archived.subject, compresslevel=0)
                year_files.append(archived.subject)
        manifest = BackupManifest(
            tables=tables,
            made_at=timezone.now(),
            secret_key=str(settings.SECRET_KEY),
            kept_head=kept_head,
            migrations=sorted(MigrationRecorder(connection).applied_migrations()),
            sequences=[sequence for name in tables for sequence in _sequences(name)],
            year_files=year_files,
        )
        bundles.write_manifest(bundle, manifest)


def _columns(table: str) -> list[str]:
    with connection.cursor() as cursor:
        return [column.name for column in connection.introspection.get_table_description(cursor, table)]


def _sequences(table: str) -> list[tuple[str, str, int]]:
    with connection.cursor() as cursor:
        sequences = connection.introspection.get_sequences(cursor, table)
    return [
        (table, each["column"], scalar(f"SELECT last_value FROM {bundles.quoted(each['name'])}"))
        for each in sequences
    ]
