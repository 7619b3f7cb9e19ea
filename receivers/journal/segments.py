"""The journal on disk: append-only files of checksummed records, each with a mark.

The processes of one machine share the folder. Each writes to a segment of its own, which it keeps
locked, and never to one that an earlier process left: so a torn tail is only ever a tail.
"""

import fcntl
import os
import re
import secrets
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from receivers.journal.entries import Record
from receivers.runtime.files import is_locked

_MARK_NAME = re.compile(r"(.+\.journal)\.([0-9]{1,18})\.([0-9]{1,9})")
_MAGIC = b"EEW1"
_HEADER = struct.Struct(">4sII")  # Magic, length, CRC-32.


class Mark(NamedTuple):
    """How much of a segment was acknowledged, which one that is cut short or gone cannot say.

    It is an empty file in a folder beside the journal. It says everything by its name, so that it can be
    changed on a full disk. It is not synced: after a power cut it may say too little, but never too much.
    """

    #: The bytes that were on disk when the last write was acknowledged.
    length: int = 0
    #: The entries that the disk has refused since. They are lost if their process ends.
    unwritten: int = 0


def marks_folder(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}-marks")


def read_marks(journal: Path) -> dict[Path, Mark]:
    """By segment. One from the first release has none."""
    try:
        names = [path.name for path in marks_folder(journal).iterdir()]
    except FileNotFoundError:
        return {}
    found = filter(None, map(_MARK_NAME.fullmatch, names))
    return dict(sorted((journal / each[1], Mark(int(each[2]), int(each[3]))) for each in found))


def mark_file(segment: Path, mark: Mark) -> Path:
    return marks_folder(segment.parent) / f"{segment.name}.{mark.length}.{mark.unwritten}"


def frame(record: Record) -> bytes:
    payload = msgspec.msgpack.encode(record)
    return _HEADER.pack(_MAGIC, len(payload), zlib.crc32(payload)) + payload


def list_segments(folder: Path) -> list[Path]:
    """Oldest first."""
    return sorted(folder.glob("*.journal"))


def is_open(segment: Path) -> bool:
    """Whether a living process is writing to it."""
    try:
        return is_locked(segment)
    except FileNotFoundError:
        return False


def opened_at(segment: Path) -> float | None:
    nanoseconds = segment.name.partition("-")[0]
    return int(nanoseconds) / 1e9 if nanoseconds.isdecimal() else None


def read_records(segment: Path, offset: int = 0) -> Iterator[tuple[int, Record]]:
    """Each sound record from the offset on, with the offset of its end."""
    return ((end, record) for _, end, record in scan(segment, offset))


def scan(segment: Path, offset: int) -> Iterator[tuple[int, int, Record]]:
    """Each sound record from the offset on, with the offsets of its start and its end."""
    growing = is_open(segment)
    acknowledged = read_marks(segment.parent).get(segment, Mark()).length
    with segment.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        file.seek(offset)
        while offset + _HEADER.size <= size and len(header := file.read(_HEADER.size)) == _HEADER.size:
            magic, length, checksum = _HEADER.unpack(header)
            end = offset + _HEADER.size + length
            # Zeros after the magic would pass for an empty record.
            is_framed = magic == _MAGIC and length and end <= size
            if is_framed and zlib.crc32(payload := file.read(length)) == checksum:
                yield offset, end, msgspec.msgpack.decode(payload, type=Record)
                offset = end
                continue
            if growing and offset >= acknowledged and magic == _MAGIC and end > size:
                return
            file.seek(offset + 1)
            skipped = file.read(size - offset - 1).find(_MAGIC)
            if skipped < 0:
                return
            offset = file.seek(offset + 1 + skipped)


def is_torn(segment: Path, offset: int) -> bool:
    """Whether the unsound rest is an unfinished write, and not a whole record that was damaged later."""
    with segment.open("rb") as file:
        file.seek(offset)
        header, rest = file.read(_HEADER.size), file.read()
    if not rest:
        return True
    magic, length, checksum = _HEADER.unpack(header)
    return zlib.crc32(rest) != checksum and not (magic == _MAGIC and 0 < length <= len(rest))


class OpenSegment:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.opened_at = time.time()
        self.size = 0
        self._mark = Mark()
        self.path = folder / f"{time.time_ns():020d}-{secrets.token_hex(4)}.journal"
        # Locked under another name first, so that nobody takes it for a dead process's.
        unlisted = self.path.with_suffix(".new")
        self._descriptor = os.open(unlisted, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o600)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX)
            unlisted.rename(self.path)
            sync_to_disk(folder)
        except OSError:
            self.close()
            unlisted.unlink(missing_ok=True)
            raise

    def append(self, frames: bytes) -> None:
        """Returns once the bytes would survive a power cut. After a failure, the same call can be retried."""
        # What a failed attempt wrote stays: the shipper may have read it already.
        written = os.fstat(self._descriptor).st_size - self.size
        while written < len(frames):
            written += os.write(self._descriptor, frames[written:])
        os.fsync(self._descriptor)
        self.size += len(frames)

    def mark(self, unwritten: int) -> None:
        """Note how far it has come, and how many entries are not in it. A failure loses no record."""
        file = mark_file(self.path, mark := Mark(self.size, unwritten))
        with suppress(OSError):
            try:
                mark_file(self.path, self._mark).rename(file)
            except FileNotFoundError:
                file.parent.mkdir(mode=0o700, exist_ok=True)
                file.touch(0o600)
            self._mark = mark

    def is_spoilt(self, is_retrying: bool) -> bool:
        """Whether something else has removed, replaced, cut or extended the file."""
        try:
            named, opened = self.path.stat(), os.fstat(self._descriptor)
        except (FileNotFoundError, NotADirectoryError):
            return True
        extra = opened.st_size - self.size
        return not os.path.samestat(named, opened) or extra < 0 or (extra > 0 and not is_retrying)

    def close(self) -> None:
        os.close(self._descriptor)


def sync_to_disk(path: Path) -> None:
    """A file's content, or the names in a folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
