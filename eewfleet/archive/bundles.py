"""The file format of backups and archived years: a zip of a manifest and of tables in COPY's text format.

It holds no SQL and nothing that depends on PostgreSQL's version.
"""

import io
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec
from psycopg import sql

from receivers.journal.segments import sync_to_disk
from receivers.management.errors import BadInput
from receivers.runtime.sql import copying, execute

VERSION = 1
_MANIFEST = "manifest.json"
_MAX_MANIFEST_BYTES = 2**22
_CHUNK_BYTES = 2**18
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError)


class Refused(BadInput):
    """Nothing was changed."""


class Manifest(msgspec.Struct, kw_only=True, tag_field="format"):
    version: int = VERSION
    #: The columns of each table, in the file's order.
    tables: dict[str, list[str]]

    def members(self) -> list[str]:
        return [_member(table) for table in self.tables]


class _Version(msgspec.Struct):
    version: int


M = TypeVar("M", bound=Manifest)


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """A file that only its owner can read, and that is removed unless it is published."""
    descriptor, name = tempfile.mkstemp(".part", ".", folder)
    os.close(descriptor)
    try:
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


def publish(draft: Path, path: Path) -> None:
    """Returns once the file would survive a power cut."""
    sync_to_disk(draft)
    draft.replace(path)
    sync_to_disk(path.parent)


def new_bundle(path: Path) -> zipfile.ZipFile:
    return zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3)


def write_manifest(bundle: zipfile.ZipFile, manifest: Manifest) -> None:
    bundle.writestr(_MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))


def write_table(bundle: zipfile.ZipFile, table: str, columns: list[str], sources: Iterable[str]) -> None:
    """Each source is a FROM clause. To be called in a transaction."""
    member = bundle.open(_member(table), "w", force_zip64=True)
    with io.BufferedWriter(member, _CHUNK_BYTES) as file:
        execute("SET LOCAL DateStyle = 'ISO'; SET LOCAL extra_float_digits = 3")
        for source in sources:
            with copying(f"COPY (SELECT {quoted(*columns)} {source}) TO STDOUT") as rows:
                file.writelines(rows)


def read_table(bundle: zipfile.ZipFile, table: str, columns: list[str], into: str) -> None:
    statement = f"COPY {quoted(into)} ({quoted(*columns)}) FROM STDIN"
    with bundle.open(_member(table)) as file, copying(statement) as copy:
        shutil.copyfileobj(file, copy, _CHUNK_BYTES)


def check_bundle(path: Path, kind: type[M]) -> M:
    """Read every byte against its checksum, and return the manifest."""
    try:
        with zipfile.ZipFile(path) as bundle:
            with bundle.open(_MANIFEST) as file:
                content = file.read(_MAX_MANIFEST_BYTES)
            if (version := msgspec.json.decode(content, type=_Version).version) > VERSION:
                raise Refused(f"{path}: its format, {version}, needs a newer eewfleet")
            manifest = msgspec.json.decode(content, type=kind)
            for name in manifest.members():
                with bundle.open(name) as file:
                    while file.read(_CHUNK_BYTES):
                        pass
            return manifest
    except OSError as error:
        raise Refused(f"{path}: {error.strerror or error}") from None
    except (*_DAMAGE, KeyError, msgspec.DecodeError) as error:
        raise Refused(f"{path}: damaged, or not an {kind.__struct_config__.tag}: {error}") from None


def quoted(*names: str) -> str:
    return sql.SQL(", ").join(map(sql.Identifier, names)).as_string()


def _member(table: str) -> str:
    return f"tables/{table}.tsv"
