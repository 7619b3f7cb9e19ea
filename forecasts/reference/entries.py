"""Finds the reference data among files, folders and zip archives, without reading it yet."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from forecasts.reference.errors import ReferenceDataError, too_large
from forecasts.reference.kinds import Kind, has_usual_name, recognise
from receivers.language import say

MAX_FILE_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_FILES = 1000

_START_BYTES = 8192
_ZIP_MAGIC = b"PK"
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1


@dataclass(frozen=True)
class Entry:
    """A file, or a member of an archive."""

    #: What messages call it.
    name: str
    size: int
    path: Path
    member: ZipInfo | None = None
    kind: Kind | None = None
    #: The .dbf file of a shapefile.
    attributes: "Entry | None" = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """A member never gives more than `size` bytes, whatever it really holds."""
        with _reading(self.name):
            if self.member is None:
                with self.path.open("rb") as file:
                    yield file
            else:
                with ZipFile(self.path) as archive, archive.open(self.member) as file:
                    yield file

    def start(self) -> bytes:
        with self.open() as file:
            return file.read(_START_BYTES)

    def content(self, limit: int) -> bytes:
        if self.size > limit:
            raise too_large(self.name, limit)
        with self.open() as file:
            return file.read(self.size)


def find_entries(paths: Iterable[Path], *, within: Path | None = None) -> list[Entry]:
    """Each path must hold reference data. Messages leave out the folder `within`."""
    found = []
    for path in paths:
        name = str(path.relative_to(within) if within else path)
        with _reading(name):
            entries = _in_folder(path, name) if path.is_dir() else _in_file(path, name)
        if not (entries := [entry for entry in _with_attributes(entries) if entry.kind]):
            raise _not_reference_data(name)
        found += entries
    return found


def _in_folder(folder: Path, name: str) -> list[Entry]:
    """One level down is searched too, since unpacking an archive makes a folder."""
    paths = list(islice(chain(folder.iterdir(), folder.glob("*/*")), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise _too_many_files(name)
    entries = []
    for path in sorted(paths):
        inner = path.relative_to(folder)
        if path.is_file() and not _is_hidden(inner.parts):
            inner_name = str(Path(name, inner))
            found = _in_file(path, inner_name)
            if has_usual_name(path.name) and not any(entry.kind for entry in found):
                raise _not_reference_data(inner_name)
            entries += found
    return entries


def _in_file(path: Path, name: str) -> list[Entry]:
    with _reading(name):
        entry = Entry(name, path.stat().st_size, path)
    if not path.is_file():
        raise _not_reference_data(name)
    start = entry.start()
    kind, is_archive = recognise(path.name, start), start.startswith(_ZIP_MAGIC)
    if (kind or is_archive) and entry.size > MAX_FILE_BYTES:
        raise too_large(name, MAX_FILE_BYTES)
    return _in_archive(path, name) if is_archive else [replace(entry, kind=kind)]


def _in_archive(path: Path, name: str) -> list[Entry]:
    with _reading(name), ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > MAX_FILES:
        raise _too_many_files(name)
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise too_large(say(f"{name} (展開後)", f"{name}, unpacked"), MAX_UNPACKED_BYTES)
    entries = []
    for member in members:
        inner = PurePosixPath(_member_name(member))
        if not member.file_size or _is_hidden(inner.parts):
            continue
        # Python sets no bound on what one read of the other methods unpacks.
        if member.flag_bits & _ENCRYPTED or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            cause = say(
                "パスワード付きか、未対応の圧縮方式です。展開してから読み込んでください",
                "it has a password or an unusual compression; unpack it first",
            )
            raise ReferenceDataError(name, cause)
        entry = Entry(f"{name}/{inner}", member.file_size, path, member)
        entries.append(replace(entry, kind=recognise(inner.name, entry.start())))
    return entries


def _with_attributes(entries: list[Entry]) -> Iterator[Entry]:
    tables = {entry.name[:-4]: entry for entry in entries if entry.name.lower().endswith(".dbf")}
    for entry in entries:
        table = tables.get(entry.name[:-4])
        if entry.kind is Kind.OUTLINES and table is None and entry.member is None:
            beside = entry.path.with_suffix(".dbf")
            table = (
                Entry(f"{entry.name[:-4]}.dbf", beside.stat().st_size, beside) if beside.is_file() else None
            )
        yield replace(entry, attributes=table)


def _member_name(member: ZipInfo) -> str:
    """Japanese Windows writes names in Shift_JIS, which zipfile takes for code page 437."""
    if member.flag_bits & _UTF8_NAME:
        return member.filename
    return member.filename.encode("cp437", "replace").decode("cp932", "replace")


def _is_hidden(parts: Iterable[str]) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in parts)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ReferenceDataError(name, error.strerror or str(error)) from None
    except (BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError) as error:
        cause = say("壊れているか、途中で切れています", "it is damaged or cut short")
        raise ReferenceDataError(name, f"{cause} ({error})") from None


def _too_many_files(name: str) -> ReferenceDataError:
    return ReferenceDataError(
        name, say(f"ファイルが上限の {MAX_FILES} 個を超えています", f"it holds more than {MAX_FILES} files")
    )


def _not_reference_data(name: str) -> ReferenceDataError:
    cause = say(
        "走時表、細分区域、観測点、地盤増幅率のどれも見つかりません",
        "it holds no travel times, sub-areas, stations or amplification",
    )
    return ReferenceDataError(name, cause)
