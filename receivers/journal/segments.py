"""The journal on disk: append-only files of checksummed records.

The processes of one machine share the folder. Each writes to a segment of its own, which it keeps
locked, and never to one that an earlier process left: so a torn tail is only ever a tail.
"""

import fcntl
import logging
import os
import secrets
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import msgspec

from receivers.files import is_locked
from receivers.journal.entries import Record

logger = logging.getLogger(__name__)

_MAGIC = b"EEW1"
_HEADER = struct.Struct(">4sII")  # Magic, length, CRC-32.


def frame(record: Record) -> bytes:
    payload = msgspec.msgpack.encode(record)
    return _HEADER.pack(_MAGIC, len(payload), zlib.crc32(payload)) + payload


def list_segments(folder: Path) -> list[Path]:
    """Oldest first."""
    return sorted(folder.glob("*.journal"))


def is_open(segment: Path) -> bool:
    """Whether a living process is writing to it."""
    return is_locked(segment)


def read_records(segment: Path, offset: int = 0) -> Iterator[tuple[int, Record]]:
    """Each sound record from the offset on, with the offset of its end."""
    growing = is_open(segment)
    with segment.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        while offset + _HEADER.size <= size:
            file.seek(offset)
            magic, length, checksum = _HEADER.unpack(file.read(_HEADER.size))
            end = offset + _HEADER.size + length
            if magic == _MAGIC and end <= size and zlib.crc32(payload := file.read(length)) == checksum:
                yield end, msgspec.msgpack.decode(payload, type=Record)
                offset = end
                continue
            if growing and magic == _MAGIC and end > size:
                return
            file.seek(offset + 1)
            skipped = file.read(size - offset - 1).find(_MAGIC)
            if skipped < 0:
                return
            logger.warning("Journal %s is damaged at byte %d; reading on after it", segment.name, offset)
            offset += 1 + skipped


class OpenSegment:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.opened_at = time.time()
        self.size = 0
        self.path = folder / f"{time.time_ns():020d}-{secrets.token_hex(4)}.journal"
        # Locked under another name first, so that nobody takes it for a dead process's.
        unlisted = self.path.with_suffix(".new")
        self._descriptor = os.open(unlisted, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o600)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX)
            unlisted.rename(self.path)
            _sync_folder(folder)
        except OSError:
            self.close()
            unlisted.unlink(missing_ok=True)
            raise

    def append(self, frames: bytes) -> None:
        """Returns once the bytes would survive a power cut. After a failure, the same call can be retried."""
        # What a failed attempt wrote stays: the follower and the shipper may have read it already.
        written = os.fstat(self._descriptor).st_size - self.size
        while written < len(frames):
            written += os.write(self._descriptor, frames[written:])
        os.fsync(self._descriptor)
        self.size += len(frames)

    def close(self) -> None:
        os.close(self._descriptor)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
