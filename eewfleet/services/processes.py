"""Starting and stopping child processes so that none is ever left behind."""

import ctypes
import fcntl
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eewfleet.services.errors import ServiceError
from eewfleet.services.folder import IMPORT_ROOT
from receivers.runtime.files import is_locked, try_lock

Process = subprocess.Popen[bytes]

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def python_module(module: str, *arguments: str) -> list[str]:
    """The command line that runs one of our modules. It needs `python_environment`."""
    return [sys.executable, "-P", "-m", module, *arguments]


def python_environment(**variables: str) -> dict[str, str]:
    """Our environment, in which a child imports the same code as we do, from any working directory."""
    paths = filter(None, [str(IMPORT_ROOT), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **variables}


def spawn(command: Sequence[str], *, if_orphaned: int | None = signal.SIGTERM, **options: Any) -> Process:
    """Start a process in a session of its own, so that Ctrl-C reaches only the one that stops it in order.

    On Linux it is sent `if_orphaned` when the calling thread ends, even by kill -9.
    """
    parent = os.getpid()

    def follow_parent() -> None:
        if _prctl and if_orphaned:
            _prctl(_PR_SET_PDEATHSIG, int(if_orphaned))
            if os.getppid() != parent:
                os._exit(1)

    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.Popen(command, start_new_session=True, preexec_fn=follow_parent, **options)


def stop(processes: Sequence[Process], patience_s: float, request: int = signal.SIGTERM) -> None:
    """Ask the processes to end, and kill those that have not in time."""
    for process in processes:
        process.send_signal(request)
        process.send_signal(signal.SIGCONT)
    wait_until(lambda: all(process.poll() is not None for process in processes), patience_s)
    for process in processes:
        if process.poll() is None:
            signal_group(process.pid, signal.SIGKILL)
            process.wait()


def wait_until(condition: Callable[[], object], patience_s: float) -> bool:
    deadline = time.monotonic() + patience_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, number)


class PidFile:
    """Names a process, which holds a lock on the file as long as it lives.

    The lock, not the number, says whether it runs, so a stale file or a reused number misleads nobody.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def claim(self, pid: int = 0) -> int | None:
        """Lock the file and return the descriptor that holds the lock, or None if another process has it."""
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        # Someone who only looks holds the lock for an instant.
        if not wait_until(lambda: try_lock(descriptor, fcntl.LOCK_EX), 0.1):
            os.close(descriptor)
            return None
        self._write(descriptor, pid)
        return descriptor

    def spawn(self, command: Sequence[str], **options: Any) -> Process | None:
        """Start the process that this file names, unless it already runs."""
        descriptor = self.claim()
        if descriptor is None:
            return None
        options["pass_fds"] = [descriptor, *options.get("pass_fds", ())]
        try:
            process = spawn(command, **options)
            self._write(descriptor, process.pid)
        finally:
            os.close(descriptor)
        return process

    def is_held(self) -> bool:
        try:
            return is_locked(self.path)
        except FileNotFoundError:
            return False

    def pid(self) -> int | None:
        return (int(self.path.read_bytes().strip() or 0) or None) if self.is_held() else None

    def evict(self, request: int, patience_s: float) -> None:
        """End a process that an earlier run left behind."""
        for numbers, seconds in (((request, signal.SIGCONT), patience_s), ((signal.SIGKILL,), 30)):
            if pid := self.pid():
                for number in numbers:
                    signal_group(pid, number)
            if wait_until(lambda: not self.is_held(), seconds):
                return
        raise ServiceError(f"A process from an earlier run still holds {self.path} and does not end.")

    @staticmethod
    def _write(descriptor: int, pid: int) -> None:
        # Written in place and allowed to fail: a full disk must not keep a process from starting.
        with suppress(OSError):
            os.pwrite(descriptor, b"%-10d\n" % pid, 0)
