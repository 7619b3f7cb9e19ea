"""The telegrams in files, folders and tar archives, one at a time. Nothing is ever unpacked to disk."""

import gzip
import tarfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from receivers.formats import MAX_TELEGRAM_BYTES

MAX_MEMBERS = 100_000
#: An archive may unpack to this many times its size, or to the floor.
MAX_RATIO, UNPACKED_FLOOR_BYTES = 300, 64 * 2**20
#: tarfile reads a member's extended header into memory, whatever its size.
_MAX_HEADER_BYTES = 2**16
#: DMDATA's list of what an archive holds.
_INDEX = "telegrams.json"
_DAMAGE = (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError, RecursionError, ValueError)


class Found(NamedTuple):
    name: str
    #: Of one past the size limit, one byte more than the limit.
    telegram: bytes
    size: int


class Unreadable(NamedTuple):
    name: str
    cause: str


class _PastLimit(Exception):
    pass


class _Metered:
    """A stream that cannot be read beyond a mark."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile) -> None:
        self.mark = _MAX_HEADER_BYTES
        self._stream = stream

    def read(self, size: int) -> bytes:
        if self._stream.tell() > self.mark:
            raise _PastLimit(f"it has a header or a tail of more than {_MAX_HEADER_BYTES // 1024} KiB")
        return self._stream.read(size)


def telegrams_in(path: Path) -> Iterator[Found | Unreadable]:
    try:
        if path.is_dir():
            for entry in sorted(path.iterdir()):
                # A link to a folder could lead in a circle.
                if _is_wanted(entry.name) and not (entry.is_symlink() and entry.is_dir()):
                    yield from telegrams_in(entry)
        elif not path.is_file():
            yield Unreadable(str(path), "not a regular file")
        elif _is_tar(path):
            # Its checksum is at its end, and nothing can be taken out of the history again.
            for _ in _members(path):
                pass
            yield from _members(path)
        else:
            with path.open("rb") as file:
                yield Found(str(path), file.read(MAX_TELEGRAM_BYTES + 1), path.stat().st_size)
    except _PastLimit as error:
        yield Unreadable(str(path), f"the archive is refused: {error}")
    except _DAMAGE as error:
        yield Unreadable(str(path), f"the archive is damaged: {error}")
    except OSError as error:
        yield Unreadable(str(path), error.strerror or str(error))


def _is_wanted(name: str) -> bool:
    return not name.startswith(".") and name != _INDEX


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        is_gzip = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_gzip else path.open("rb")


def _is_tar(path: Path) -> bool:
    if path.name.lower().endswith((".tar", ".tar.gz", ".tgz")):
        return True
    try:
        with _open(path) as file:
            return file.read(262)[257:] == b"ustar"
    except _DAMAGE:
        return False


def _members(path: Path) -> Iterator[Found]:
    limit = max(UNPACKED_FLOOR_BYTES, MAX_RATIO * path.stat().st_size)
    with _open(path) as file:
        stream: Any = _Metered(file)
        # With no reading ahead, so that what is left afterwards is all that it has not looked at.
        with tarfile.open(fileobj=stream, mode="r|", bufsize=tarfile.BLOCKSIZE) as archive:
            for number, member in enumerate(iter(archive.next, None), 1):
                # It would remember every member.
                archive.members.clear()  # type: ignore[attr-defined]
                if number > MAX_MEMBERS:
                    raise _PastLimit(f"it has more than {MAX_MEMBERS} members")
                if archive.offset > limit:
                    raise _PastLimit(f"it unpacks to more than {limit // 2**20} MiB")
                stream.mark = archive.offset + _MAX_HEADER_BYTES
                is_plain = member.isfile() and not member.issparse()
                is_wanted = is_plain and _is_wanted(PurePosixPath(member.name).name)
                if is_wanted and (content := archive.extractfile(member)):
                    yield Found(f"{path}:{member.name}", content.read(MAX_TELEGRAM_BYTES + 1), member.size)
        # tarfile takes a damaged header for the end.
        while rest := stream.read(tarfile.RECORDSIZE):
            if rest.strip(b"\0"):
                raise tarfile.ReadError("it goes on after what seems its end")
