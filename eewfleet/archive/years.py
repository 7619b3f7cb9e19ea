"""Moves a year's telegrams, reports and decisions to a compressed file, and back."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from django.db import IntegrityError, connection, transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone

from alerts.history.comparison import rebuild
from eewfleet.archive import bundles, chain
from eewfleet.archive.bundles import Refused, quoted
from eewfleet.archive.guards import allow_deleting
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.tables import HISTORY, STAND_IN_SHA256, Table, rows_in
from eewfleet.archive.verification import rows_problem
from eewfleet.archive.year_files import file_digest, file_problem, year_file, year_folder, years_away
from eewfleet.models import Seal
from receivers.journal.archiving import lock_history
from receivers.models import Telegram
from receivers.reports import JST
from receivers.runtime.advisory_locks import lock_for_session
from receivers.runtime.sql import execute, one_moment

_MOVED = [table for table in HISTORY if table.dated_by]
_MOVING_LOCK = 0x45455742
#: A year that somebody has loaded back stays this long.
LOADED_STAYS = timedelta(days=30)


class YearManifest(bundles.Manifest, tag="eewfleet history year"):
    year: int


def this_year() -> int:
    return timezone.now().astimezone(JST).year


def years_in_database() -> list[int]:
    return [moment.year for moment in Telegram.objects.datetimes("received_at", "year", tzinfo=JST)]


def years_due() -> list[int]:
    """To be archived. None is, unless EEWFLEET_KEEP_YEARS is set."""
    if not (setting := os.environ.get("EEWFLEET_KEEP_YEARS", "").strip()):
        return []
    if not re.fullmatch(r"[1-9][0-9]{0,2}", setting):
        raise Refused(f"EEWFLEET_KEEP_YEARS is {setting!r}; it should be a number of years, from 1")
    loaded = Seal.objects.filter(kind=Seal.LOADED, sealed_at__gt=timezone.now() - LOADED_STAYS)
    wanted = set(loaded.values_list("year", flat=True))
    return [year for year in years_in_database() if year < this_year() - int(setting) and year not in wanted]


@contextmanager
def years_held_still(wait: bool = False) -> Iterator[None]:
    """Keep anything else from moving a year, on any machine. A task that waited would hold up a worker."""
    with lock_for_session(_MOVING_LOCK, "a backup or the moving of a year", wait) as is_taken:
        if not is_taken:
            raise Refused("a year is being moved, or a backup made; try again later")
        yield


def archive_year(year: int) -> Seal:
    """Nothing is deleted until the file is on disk and has been read back."""
    if year >= this_year():
        raise Refused(f"{year} is not over")
    with years_held_still():
        seal_history()
        after = max((file.last for file in years_away().get(year, ())), default=0)
        last = (chain.current_head() or chain.Head(0, "")).number
        seals = _seals_of(year, after, last)
        if not (rows := seals.aggregate(rows=Sum("rows"))["rows"]):
            raise Refused(f"{year} is archived already" if after else f"there is no history of {year}")
        path, digest = _write_file(year, seals)
        try:
            with transaction.atomic():
                for table in _in_turn():
                    _delete(table, seals)
                covered = {"subject": path.name, "after": after, "last": last, "year": year}
                archived = chain.append(kind=Seal.ARCHIVED, rows=rows, digest=digest, **covered)
        except IntegrityError:
            path.unlink()
            raise Refused(f"rows were added to {year} meanwhile; try again") from None
        rebuild()
    return archived


def load_year(year: int) -> int:
    """Returns the number of rows. All of them are checked against their seals, or none is loaded."""
    with years_held_still():
        if not (files := years_away().get(year)):
            raise Refused(f"{year} is not archived")
        for problem in filter(None, map(file_problem, files)):
            raise Refused(problem)
        rows = sum(file.rows for file in files)
        # Ahead of the transaction, which holds up the history and so may not fall silent.
        manifests = [bundles.check_bundle(year_file(file), YearManifest) for file in files]
        with transaction.atomic():
            for file, manifest in zip(files, manifests, strict=True):
                _load_file(file, manifest)
            chain.append(kind=Seal.LOADED, year=year, rows=rows)
        for file in files:
            # Only tidying up: the folder may be a read-only copy.
            with suppress(OSError):
                year_file(file).unlink()
        rebuild()
    return rows


def _seals_of(year: int | None, after: int, last: int) -> QuerySet[Seal]:
    seals = Seal.objects.filter(kind=Seal.ROWS, year=year, number__gt=after, number__lte=last)
    return seals.order_by("number")


def _ranges(table: Table, seals: QuerySet[Seal]) -> Iterator[str]:
    for after, last in seals.filter(subject=table.name).values_list("after", "last").iterator():
        yield rows_in(table, after, last)


def _check(seals: QuerySet[Seal]) -> None:
    for problem in filter(None, map(rows_problem, seals.iterator(500))):
        raise Refused(f"the rows do not match their seals: {problem}")


def _in_turn() -> Iterator[Table]:
    """The decisions, which take long, come first. New telegrams need not wait for those."""
    for table in _MOVED:
        if not table.parent:
            lock_history()
        yield table


def _write_file(year: int, seals: QuerySet[Seal]) -> tuple[Path, str]:
    folder = year_folder()
    manifest = YearManifest(year=year, tables={table.name: list(table.fields) for table in _MOVED})
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        with bundles.draft_in(folder) as draft:
            with one_moment(), bundles.new_bundle(draft) as bundle:
                _check(seals)
                bundles.write_manifest(bundle, manifest)
                for table in _MOVED:
                    bundles.write_table(bundle, table.name, list(table.fields), _ranges(table, seals))
            bundles.check_bundle(draft, YearManifest)
            digest = file_digest(draft)
            bundles.publish(draft, path := folder / f"history-{year}-{digest[:12]}.zip")
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}") from None
    return path, digest


def _delete(table: Table, seals: QuerySet[Seal]) -> None:
    allow_deleting(table.name)
    for rows in _ranges(table, seals):
        execute(f"DELETE {rows}")
    allow_deleting("")


def _load_file(archived: Seal, manifest: YearManifest) -> None:
    with zipfile.ZipFile(year_file(archived)) as bundle:
        for table in _in_turn():
            if columns := manifest.tables.get(table.name):
                _load_table(bundle, table, columns)
            _check(_seals_of(archived.year, archived.after, archived.last).filter(subject=table.name))


def _load_table(bundle: zipfile.ZipFile, table: Table, columns: list[str]) -> None:
    """A column that was added since gets its default, as the rows that stayed did."""
    added = {name: f for name, f in table.fields.items() if name not in columns and not f.has_db_default()}
    defaults = [field.get_db_prep_save(field.get_default(), connection) for field in added.values()]
    values = {name: quoted(name) for name in columns} | dict.fromkeys(added, "%s")
    if table.model is Telegram:
        is_taken = f"EXISTS (SELECT FROM {table.name} AS newer WHERE newer.sha256 = loading.sha256)"
        values["sha256"] = f"CASE WHEN {is_taken} THEN {STAND_IN_SHA256} ELSE sha256 END"
    execute(f"CREATE TEMPORARY TABLE loading AS SELECT {quoted(*columns)} FROM {table.name} LIMIT 0")
    bundles.read_table(bundle, table.name, columns, into="loading")
    selection = f"SELECT {', '.join(values.values())} FROM loading"
    execute(f"INSERT INTO {table.name} ({quoted(*values)}) {selection}", *defaults)
    execute("DROP TABLE loading")
