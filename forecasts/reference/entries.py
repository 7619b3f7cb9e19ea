"""Finds the reference data among files, folders and zip archives, without reading it yet."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from mmap import ACCESS_READ, mmap
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from forecasts.reference.errors import ReferenceDataError, too_large
from forecasts.reference.kinds import START_BYTES, Kind, has_usual_name, recognise, shows_reference_data
from receivers.runtime.language import say

MAX_FILE_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_FILES = 1000

_COMPANIONS = (".dbf", ".shx", ".prj", ".cpg")
_ZIP_MAGIC = b"PK"
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1

#: Is told what is being done, and how much of that is done, from 0 to 1.
Progress = Callable[[str, float], None]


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
    #: Why a file of no kind could not be looked into.
    fault: ReferenceDataError | None = None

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

    def error(self, cause: str, row: int | None = None) -> ReferenceDataError:
        return ReferenceDataError(self.name, cause, row)

    def start(self) -> bytes:
        with self.open() as file:
            return file.read(START_BYTES)

    def content(self, limit: int) -> bytes:
        if self.size > limit:
            raise too_large(self.name, limit)
        with self.open() as file:
            return file.read(self.size)


def find_entries(paths: Iterable[Path], *, within: Path | None = None) -> list[Entry]:
    """Unrelated files are among them, with no kind. Messages leave out the folder `within`."""
    found: list[Entry] = []
    names = []
    for path in paths:
        names.append(name := str(path.relative_to(within) if within else path))
        with _reading(name):
            found += _in_folder(path, name) if path.is_dir() else _in_file(path, name)
    if not any(entry.kind for entry in found):
        raise next((entry.fault for entry in found if entry.fault), _not_reference_data(", ".join(names)))
    shapes = {entry.name[:-4] for entry in found if entry.kind is Kind.OUTLINES}
    return [
        entry
        for entry in _with_attributes(found)
        if not (entry.name[:-4] in shapes and entry.name.lower().endswith(_COMPANIONS))
    ]


def _in_folder(folder: Path, name: str) -> list[Entry]:
    """One level down is searched too, since unpacking an archive makes a folder."""
    paths = list(islice(chain(folder.iterdir(), folder.glob("*/*")), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise _too_many_files(name)
    entries = []
    for path in sorted(paths):
        inner = path.relative_to(folder)
        if path.is_file() and not _is_hidden(inner.parts):
            entries += _in_file(path, str(Path(name, inner)))
    return entries


def _in_file(path: Path, name: str) -> list[Entry]:
    with _reading(name):
        entry = Entry(name, path.stat().st_size, path)
    kind, is_archive = None, False
    try:
        start = entry.start() if path.is_file() else b""
        kind, is_archive = recognise(path.name, start), start.startswith(_ZIP_MAGIC)
        if (kind or is_archive) and entry.size > MAX_FILE_BYTES:
            raise too_large(name, MAX_FILE_BYTES)
        entries = _in_archive(path, name) if is_archive else [replace(entry, kind=kind)]
    except ReferenceDataError as error:
        # It is a stray file, unless it is seen to be of a known kind.
        if kind or (is_archive and _has_known_member(entry)):
            raise
        return [_unrelated(entry, error)]
    if any(each.kind for each in entries):
        return entries
    return [_unrelated(entry, next((each.fault for each in entries if each.fault), None))]


def _has_known_member(archive: Entry) -> bool:
    with archive.open() as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        return shows_reference_data(content)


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
        if not member.filename.endswith("/") and not _is_hidden(inner.parts):
            entries.append(_in_member(Entry(f"{name}/{inner}", member.file_size, path, member), member))
    return entries


def _in_member(entry: Entry, member: ZipInfo) -> Entry:
    # Python sets no bound on what one read of the other methods unpacks.
    if member.flag_bits & _ENCRYPTED or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        cause = say(
            "パスワード付きか、未対応の圧縮方式です。展開してから読み込んでください",
            "it has a password or an unusual compression; unpack it first",
        )
        return _unrelated(entry, entry.error(cause))
    if entry.name.lower().endswith(".zip"):
        cause = say(
            "zip の中の zip です。展開してから読み込んでください", "it is a zip within a zip; unpack it first"
        )
        return replace(entry, fault=entry.error(cause))
    kind = recognise(PurePosixPath(entry.name).name, entry.start())
    return replace(entry, kind=kind) if kind else _unrelated(entry)


def _unrelated(entry: Entry, fault: ReferenceDataError | None = None) -> Entry:
    """Raises if its name says that it is reference data, and so damaged."""
    if has_usual_name(PurePosixPath(entry.name).name):
        raise fault or _not_reference_data(entry.name)
    return replace(entry, fault=fault)


def _with_attributes(entries: list[Entry]) -> Iterator[Entry]:
    tables = {entry.name[:-4]: entry for entry in entries if entry.name.lower().endswith(".dbf")}
    for entry in entries:
        table = tables.get(entry.name[:-4])
        if entry.kind is Kind.OUTLINES and table and table.fault:
            raise table.fault
        if entry.kind is Kind.OUTLINES and table is None and entry.member is None:
            beside = entry.path.with_suffix(".dbf")
            if beside.is_file():
                table = Entry(f"{entry.name[:-4]}.dbf", beside.stat().st_size, beside)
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
