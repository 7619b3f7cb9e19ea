"""Lets root run PostgreSQL as `nobody`, although its programs and data lie where only root may go.

No folder is opened up for this. The data is entered before privileges are dropped, and is then
known as /proc/self/cwd. Programs that are out of reach are copied to a temporary folder.
"""

import fcntl
import os
import pwd
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eewfleet.services.errors import ServiceError

WORKING_DIRECTORY = "/proc/self/cwd"

# No account has this group, so other processes of `nobody` may not look into ours through /proc.
_GROUP = 65533
_COPY_PREFIX = "eewfleet-postgres-"


def credentials() -> dict[str, Any]:
    """Options for Popen, which changes directory before it changes user."""
    if not Path(WORKING_DIRECTORY).exists():
        raise ServiceError("PostgreSQL cannot be started by root on this system. Run as an ordinary user.")
    try:
        user = pwd.getpwnam("nobody").pw_uid
    except KeyError:
        raise ServiceError("There is no user `nobody` to run PostgreSQL. Run as an ordinary user.") from None
    return {"user": user, "group": _GROUP, "extra_groups": []}


def hand_over(folder: Path) -> None:
    """Give a folder of ours to the user. Its top goes last, so that an interrupted change is done again."""
    user = credentials()["user"]
    if folder.stat().st_uid != user:
        for path in (*folder.rglob("*"), folder):
            os.chown(path, user, _GROUP, follow_symlinks=False)


@contextmanager
def reachable(installation: Path, note: Path) -> Iterator[Path]:
    """Yield PostgreSQL's installation or a copy of it. `note` links to the copy, in case of a crash."""
    _remove_copy(note)
    if _runs(installation):
        yield installation
        return
    try:
        for parent in dict.fromkeys([tempfile.gettempdir(), "/tmp", "/var/tmp", "/var/lib"]):
            if copy := _working_copy(installation, parent, note):
                descriptor = os.open(copy.parents[1], os.O_RDONLY)
                # systemd-tmpfiles spares a folder that is locked.
                fcntl.flock(descriptor, fcntl.LOCK_SH)
                yield copy
                os.close(descriptor)
                return
        raise ServiceError("Found no temporary folder from which the user `nobody` may run PostgreSQL.")
    finally:
        _remove_copy(note)


def _working_copy(installation: Path, parent: str, note: Path) -> Path | None:
    with suppress(OSError):
        top = Path(tempfile.mkdtemp(prefix=_COPY_PREFIX, dir=parent))
        note.symlink_to(top)
        # The programs find their libraries and shared files by relative paths.
        site_packages = installation.parents[1]
        copy = top / installation.relative_to(site_packages)
        (copy / "bin").mkdir(parents=True)
        for program in ("bin/postgres", "bin/initdb"):
            shutil.copyfile(installation / program, copy / program)
        libraries = site_packages.glob(f"{installation.parent.name}.libs")
        for folder in (installation / "share", installation / "lib/postgresql", *libraries):
            shutil.copytree(folder, top / folder.relative_to(site_packages), copy_function=shutil.copyfile)
        for path in (*top.rglob("*"), top):
            path.chmod(0o755)
        if _runs(copy):
            return copy
    _remove_copy(note)
    return None


def _remove_copy(note: Path) -> None:
    if not note.is_symlink():
        return
    copy = note.readlink()
    with suppress(FileNotFoundError):
        if copy.name.startswith(_COPY_PREFIX) and copy.lstat().st_uid == 0:
            shutil.rmtree(copy)
    note.unlink()


def _runs(installation: Path) -> bool:
    command = [str(installation / "bin/initdb"), "--version"]
    try:
        return subprocess.run(command, cwd="/", capture_output=True, **credentials()).returncode == 0
    except PermissionError:
        return False
