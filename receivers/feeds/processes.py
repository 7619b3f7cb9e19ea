"""Names a server process so that another on the same machine can tell for sure whether it still runs."""

import hashlib
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_MACHINE, _PID = slice(0, 5), slice(5, 11)


def own_tag() -> str:
    """Fourteen characters: the machine, the process id and the process's start."""
    return _tag_of(psutil.Process())


def is_on_this_machine(tag: str) -> bool:
    return tag[_MACHINE] == _machine()


def has_ended(tag: str) -> bool:
    """Never true of a process on another machine, of which nothing is known."""
    if not is_on_this_machine(tag):
        return False
    try:
        process = psutil.Process(int(tag[_PID], 16))
        return process.status() in (psutil.STATUS_ZOMBIE, psutil.STATUS_STOPPED) or _tag_of(process) != tag
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, ValueError):
        return False


def _tag_of(process: psutil.Process) -> str:
    # Counted from the boot, so that setting the clock does not change it.
    started = round((process.create_time() - psutil.boot_time()) * 100)
    return f"{_machine()}{process.pid:06x}{started % 0x1000:03x}"


@cache
def _machine() -> str:
    name = socket.gethostname()
    # Containers may share a host name, and still not see each other's processes.
    with suppress(OSError):
        name += (
            str(Path("/proc/self/ns/pid").readlink()) + Path("/proc/sys/kernel/random/boot_id").read_text()
        )
    return hashlib.sha256(name.encode()).hexdigest()[_MACHINE]
