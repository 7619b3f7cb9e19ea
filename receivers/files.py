import fcntl
import os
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
