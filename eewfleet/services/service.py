"""Keeps the services of an installation running."""

import logging
import signal
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eewfleet.services.errors import ServiceError
from eewfleet.services.keeper import Lease
from eewfleet.services.processes import PidFile, Process, signal_group, stop
from eewfleet.services.watchdog import Watchdog

log = logging.getLogger(__name__)

_FIRST_DELAY_S = 0.25
_STEADY_AFTER_S = 20


class Service(ABC):
    """Restarted at once the first time, and ever more slowly while it keeps ending."""

    def __init__(self, name: str, longest_delay_s: float) -> None:
        self.name = name
        self._longest_delay_s = longest_delay_s
        self._delay_s = 0.0
        self._due = 0.0
        self._started: float | None = None

    @abstractmethod
    def _is_running(self) -> bool: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _how_it_ended(self) -> str: ...

    def tend(self, now: float) -> None:
        if now < self._due:
            return
        try:
            if self._is_running():
                return
            if self._started is not None:
                self._put_off(now, f"ended: {self._how_it_ended()}")
            if now >= self._due:
                self._start()
                self._started = now
        except (OSError, ServiceError) as error:
            # One service that cannot start must not take the others down.
            self._put_off(now, f"cannot start: {error}")

    def _put_off(self, now: float, what_happened: str) -> None:
        if self._started is not None and now - self._started > _STEADY_AFTER_S:
            self._delay_s = 0
        log.error("%s %s. Starting it again in %g s.", self.name, what_happened, self._delay_s)
        self._started, self._due = None, now + self._delay_s
        self._delay_s = min(self._delay_s * 2 or _FIRST_DELAY_S, self._longest_delay_s)


class Child(Service):
    def __init__(
        self, pid_file: Path, command: list[str], longest_delay_s: float, watchdog: Watchdog, **options: Any
    ) -> None:
        super().__init__(pid_file.stem, longest_delay_s)
        self._pid_file = PidFile(pid_file)
        self._command = command
        self._watchdog = watchdog
        self._options = options
        self._is_frozen = False
        self.process: Process | None = None

    def _is_running(self) -> bool:
        if self.process is None or self.process.poll() is not None:
            return False
        if not self._is_frozen and self._watchdog.finds_frozen(self.process.pid, time.monotonic()):
            self._is_frozen = True
            # It would not act on any other signal.
            signal_group(self.process.pid, signal.SIGKILL)
        return True

    def _start(self) -> None:
        # What the last one forked may have outlived it.
        self._pid_file.evict(signal.SIGKILL, 1)
        self._watchdog.reset()
        self._is_frozen = False
        self.process = self._pid_file.spawn(self._command, **self._options)

    def _how_it_ended(self) -> str:
        if self._is_frozen:
            return "frozen, and killed for it"
        status = self.process.returncode if self.process else 0
        return f"signal {-status}" if status < 0 else f"exit status {status}"


class EmbeddedDatabase(Service):
    def __init__(self, lease: Lease) -> None:
        super().__init__("postgres", longest_delay_s=8)
        self._lease = lease

    def _is_running(self) -> bool:
        return self._lease.is_kept()

    def _start(self) -> None:
        self._lease.start_keeper()

    def _how_it_ended(self) -> str:
        return self._lease.last_words()


def tend(services: Sequence[Service]) -> None:
    for service in services:
        service.tend(time.monotonic())


def stop_children(children: Sequence[Child], patience_s: float) -> None:
    stop([child.process for child in children if child.process], patience_s)
