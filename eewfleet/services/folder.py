"""The data folder, which holds all of an installation's state."""

import hashlib
import os
import re
import secrets
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from eewfleet.services.errors import ServiceError

# Where the eewfleet package lies: a checkout, or site-packages.
IMPORT_ROOT = Path(__file__).resolve().parents[2]

# A socket's whole path must fit in 104 bytes on macOS, and it has to survive being part of a URL.
_FIT_FOR_SOCKETS = re.compile(r"[A-Za-z0-9_./-]{1,70}")


def find_data_dir() -> Path:
    if named := os.environ.get("EEWFLEET_DATA"):
        return Path(named).expanduser().resolve()
    if (IMPORT_ROOT / "manage.py").is_file():
        return IMPORT_ROOT / ".data"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share").resolve() / "eewfleet"


def private_folder(data_dir: Path, name: str = "") -> Path:
    """Return a folder of the data folder, making either where missing. One that exists keeps its mode."""
    folder = data_dir / name
    try:
        data_dir.mkdir(0o700, parents=True, exist_ok=True)
        folder.mkdir(0o700, exist_ok=True)
    except OSError as error:
        raise ServiceError(f"Cannot make the data folder {folder}: {error.strerror}.") from error
    if name and (owner := folder.stat().st_uid) != os.geteuid():
        raise ServiceError(f"{folder} belongs to user {owner}. Run as that user, or set EEWFLEET_DATA.")
    return folder


@cache
def kept_secret(file: Path, length: int) -> str:
    """Return the file's secret, generating it first if need be. Processes that race get the same one."""
    if not file.exists():
        with tempfile.NamedTemporaryFile("w", dir=private_folder(file.parent)) as draft:
            draft.write("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(length)))
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, file)
    return file.read_text().strip()


def socket_path(folder: Path) -> Path:
    """The name by which clients reach the sockets under a folder: its own, or that of a short link."""
    if _FIT_FOR_SOCKETS.fullmatch(str(folder)):
        return folder
    return Path(f"/tmp/eewfleet-{os.geteuid()}-{hashlib.sha256(bytes(folder)).hexdigest()[:16]}")


def link_socket_path(folder: Path) -> None:
    link = socket_path(folder)
    if link == folder:
        return
    with suppress(FileExistsError):
        link.symlink_to(folder)
    if link.lstat().st_uid != os.geteuid() or link.resolve() != folder.resolve():
        raise ServiceError(f"{link} is in the way. Remove it, or give EEWFLEET_DATA a short, plain path.")
    # Cleaners of /tmp go by age.
    os.utime(link, follow_symlinks=False)


def unlink_socket_path(folder: Path) -> None:
    if (link := socket_path(folder)) != folder:
        link.unlink(missing_ok=True)
