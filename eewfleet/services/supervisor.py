"""Everything that `serve` runs on one data folder, and the order in which it starts and stops."""

import os
import signal
import socket
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from django.conf import settings

from eewfleet.services import valkey
from eewfleet.services.errors import ServiceError
from eewfleet.services.folder import link_socket_path, private_folder, unlink_socket_path
from eewfleet.services.keeper import Lease
from eewfleet.services.listener import Listener
from eewfleet.services.preparation import Preparation
from eewfleet.services.processes import PidFile, python_environment, python_module
from eewfleet.services.pulse import DESCRIPTOR_VARIABLE, Pulse
from eewfleet.services.service import Child, EmbeddedDatabase, Service, stop_children, tend
from eewfleet.services.watchdog import Watchdog, has_data

_TICK_S = 0.1
WEB_FROZEN_AFTER_S = 10
#: No alert waits for the other services, so they get time to come round, and admins hear of it first.
OTHERS_FROZEN_AFTER_S = 45


class _Valkey(Child):
    def __init__(self, pid_file: Path, folder: Path) -> None:
        watchdog = Watchdog(valkey.Pinger(folder).has_answer, OTHERS_FROZEN_AFTER_S)
        super().__init__(pid_file, valkey.command(), 4, watchdog, cwd=folder)
        self._folder = folder

    def _is_running(self) -> bool:
        link_socket_path(self._folder)
        return super()._is_running()


class Supervisor(ExitStack):
    """Leaving the `with` block stops the services, last started first."""

    def __init__(self) -> None:
        super().__init__()
        self._folder = private_folder(settings.DATA_DIR, "serve")
        self._services: list[Service] = []
        self._lease: Lease | None = None
        self._is_stopping = False
        self._pulse = Pulse()

    def claim(self) -> None:
        """Become the data folder's only `serve`, and end what an earlier one left running."""
        own = PidFile(self._folder / "serve.lock")
        descriptor = own.claim(os.getpid())
        if descriptor is None:
            raise ServiceError(f"`serve` is already running on {settings.DATA_DIR} (process {own.pid()}).")
        self.callback(os.close, descriptor)
        for path in self._folder.glob("*.pid"):
            PidFile(path).evict(signal.SIGTERM, 3)

    def database_is_starting(self) -> bool:
        return self._lease is not None and not self._lease.is_hopeless()

    def run(self, listener: Listener, workers: int, env: dict[str, str], preparation: Preparation) -> None:
        """Run until a signal says to stop."""
        self._catch_signals()
        self._add_services()
        env = python_environment(EEWFLEET_DATA=str(settings.DATA_DIR), **env)
        port = listener.socket.fileno()
        background = [self._command(name, [name], env) for name in ("worker", "beat")]
        web = [self._command(f"web-{n + 1}", ["web", "--fd", str(port)], env, port) for n in range(workers)]
        # The worker stops after the web processes, which may have a last thing to archive.
        self.callback(stop_children, background, 5)
        self.callback(stop_children, web, 10)
        self.callback(listener.socket.close)
        self.callback(self._pulse.send_stopping)

        # Only the very first start has nothing on disk to alert from, and so waits for the database.
        served_before = self._folder / "served"
        is_first = not served_before.exists()
        preparation.start()
        while not self._is_stopping and not preparation.attempted.is_set():
            self._tick(self._services if is_first else [*web, *self._services])
        if is_first and self._lease and self._lease.is_hopeless():
            raise self._lease.failure()
        if is_first and not self._is_stopping:
            served_before.touch()
        while not self._is_stopping:
            self._tick([*web, *self._services, *background])

    def _tick(self, services: list[Service]) -> None:
        tend(services)
        self._pulse.send_if_due()
        time.sleep(_TICK_S)

    def _add_services(self) -> None:
        if settings.EMBEDDED_DATABASE:
            self._lease = self.enter_context(Lease(settings.DATA_DIR))
            self._services.append(EmbeddedDatabase(self._lease))
        if settings.EMBEDDED_REDIS:
            folder = private_folder(settings.DATA_DIR, valkey.FOLDER)
            server = _Valkey(self._folder / "valkey.pid", folder)
            self.callback(unlink_socket_path, folder)
            self.callback(stop_children, [server], 5)
            self._services.append(server)

    def _command(self, name: str, arguments: list[str], env: dict[str, str], *descriptors: int) -> Child:
        is_web = arguments[0] == "web"
        longest_delay_s, frozen_after_s = (2, WEB_FROZEN_AFTER_S) if is_web else (16, OTHERS_FROZEN_AFTER_S)
        ours, theirs = map(self.enter_context, socket.socketpair(type=socket.SOCK_DGRAM))
        return Child(
            self._folder / f"{name}.pid",
            python_module("eewfleet", *arguments),
            longest_delay_s,
            Watchdog(partial(has_data, ours), frozen_after_s),
            env=env | {DESCRIPTOR_VARIABLE: str(theirs.fileno())},
            pass_fds=[theirs.fileno(), *descriptors],
        )

    def _catch_signals(self) -> None:
        def stop(*_: object) -> None:
            self._is_stopping = True

        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGTERM, stop)
        # Under nohup it is ignored, and stays so.
        if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
            signal.signal(signal.SIGHUP, stop)
