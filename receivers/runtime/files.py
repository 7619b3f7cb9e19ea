"""Small files that are whole, and locks."""

import fcntl
import hashlib
import os
from contextlib import suppress
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """Whatever happens meanwhile, the file has its old content or its new one."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_checked(path: Path, content: bytes) -> None:
    """With its SHA-256 in a file beside it, so that the content stays as earlier releases read it."""
    digests = [_digest(content)]
    with suppress(OSError):
        before, is_sound = read_checked(path)
        # Both hold for a moment, so a kill between the two writes leaves no damage.
        if is_sound:
            digests.append(_digest(before))
    replace_file(digest_file(path), b"\n".join(digests))
    try:
        replace_file(path, content)
    except OSError:
        # What could not be replaced is then known to be out of date.
        replace_file(digest_file(path), digests[0])
        raise


def read_checked(path: Path) -> tuple[bytes, bool]:
    """The content, and whether it is as it was written. A file of the first release has no digest."""
    content = path.read_bytes()
    try:
        return content, _digest(content) in digest_file(path).read_bytes().split()
    except FileNotFoundError:
        return content, True


def remove_checked(path: Path) -> None:
    path.unlink(missing_ok=True)
    digest_file(path).unlink(missing_ok=True)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def digest_file(path: Path) -> Path:
    return path.with_suffix(".sha256")


def try_lock(descriptor: int, kind: int) -> bool:
    """Take a lock of one of flock's kinds, unless that would mean waiting."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_locked(path: Path) -> bool:
    """Whether a living process has the file to itself."""
    with path.open("rb") as file:
        return not try_lock(file.fileno(), fcntl.LOCK_SH)
