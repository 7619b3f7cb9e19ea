"""Runs the embedded PostgreSQL for as long as anyone holds a lease on it.

`serve` and any number of commands share one server and come and go in any order, so none of them can
own it. Each holds a shared lock instead, and a small keeper process stops the server when it can
have that lock to itself. The system drops the lock of a process that is killed.
"""

import fcntl
import logging
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path
from typing import Self

from eewfleet.services import postgres
from eewfleet.services.errors import ServiceError
from eewfleet.services.folder import link_socket_path, private_folder, unlink_socket_path
from eewfleet.services.processes import PidFile, Process, python_environment, python_module, wait_until
from receivers.runtime.files import try_lock

log = logging.getLogger(__name__)

_LEASES = "leases.lock"
_LOG = "server.log"
_START_ATTEMPTS = 3
_QUIET_WAIT_S = 3
#: Well over what a keeper allows the server for stopping.
_STOP_PATIENCE_S = 45
_MAX_LOG_BYTES = 10_000_000


class Lease:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._folder = private_folder(data_dir, postgres.FOLDER)
        self._pid_file = PidFile(self._folder / "keeper.pid")
        self._keeper: Process | None = None
        self._failures = 0

    def __enter__(self) -> Self:
        self._lock = os.open(self._folder / _LEASES, os.O_RDWR | os.O_CREAT, 0o600)
        # A keeper has the lock to itself while it stops the server.
        is_taken = partial(try_lock, self._lock, fcntl.LOCK_SH)
        if not wait_until(is_taken, _QUIET_WAIT_S):
            log.warning("Waiting for process %s to stop the embedded PostgreSQL.", self._pid_file.pid())
            if not wait_until(is_taken, _STOP_PATIENCE_S):
                log.error("Process %s has frozen, and is being ended.", self._pid_file.pid())
                self._pid_file.evict(signal.SIGTERM, 5)
            if not wait_until(is_taken, _QUIET_WAIT_S):
                os.close(self._lock)
                raise ServiceError(f"A frozen process holds {self._folder / _LEASES}. End it, and try again.")
        return self

    def __exit__(self, *_: object) -> None:
        """The last to leave waits for the server to stop."""
        fcntl.flock(self._lock, fcntl.LOCK_UN)
        wait_until(lambda: not self._pid_file.is_held() or self._is_shared(), 60)
        if self._keeper and not self._pid_file.is_held():
            self._keeper.wait()
        os.close(self._lock)

    def is_kept(self) -> bool:
        """Whether a keeper runs, ours or another's. Counts the failures of ours."""
        if self._keeper and self._keeper.poll() is not None:
            self._keeper = None
            self._failures += 1
        link_socket_path(self._folder)
        return self._keeper is not None or self._pid_file.is_held()

    def start_keeper(self) -> None:
        with (self._folder / _LOG).open("ab") as output:
            self._keeper = self._pid_file.spawn(
                python_module(__spec__.name, str(self._data_dir)),
                env=python_environment(),
                if_orphaned=None,
                stdout=output,
                stderr=output,
            )

    def is_hopeless(self) -> bool:
        return self._failures >= _START_ATTEMPTS

    def failure(self) -> ServiceError:
        return ServiceError(f"The embedded PostgreSQL does not start: {self.last_words()}")

    def last_words(self) -> str:
        path = self._folder / _LOG
        lines = path.read_text(errors="replace").splitlines()[-5:] if path.exists() else []
        grave = [line for line in lines if "FATAL" in line or "PANIC" in line]
        return f"{(grave or lines or ['no message'])[-1]} (see {path})"

    def _is_shared(self) -> bool:
        # A keeper that is stopping refuses both kinds of lock; other leases refuse only the first.
        shared = not try_lock(self._lock, fcntl.LOCK_EX) and try_lock(self._lock, fcntl.LOCK_SH)
        fcntl.flock(self._lock, fcntl.LOCK_UN)
        return shared


def _keep(data_dir: Path) -> None:
    folder = data_dir / postgres.FOLDER
    leases = os.open(folder / _LEASES, os.O_RDWR)
    with postgres.running(data_dir) as server:
        while not try_lock(leases, fcntl.LOCK_EX):
            if server.poll() is not None:
                if server.returncode < 0:
                    raise ServiceError(f"the server was ended by signal {-server.returncode}")
                return
            if os.fstat(sys.stderr.fileno()).st_size > _MAX_LOG_BYTES:
                os.ftruncate(sys.stderr.fileno(), 0)
            time.sleep(0.1)
        unlink_socket_path(folder)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        _keep(Path(sys.argv[1]))
    except (ServiceError, OSError) as error:
        sys.exit(f"FATAL: {error}")
