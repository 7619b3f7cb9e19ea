"""The product's own commands as real processes."""

import http.client
import os
import random
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryFile

from eewfleet.services.folder import IMPORT_ROOT
from eewfleet.services.processes import spawn, stop
from tests.support import launcher
from tests.support.waiting import wait_for

MANAGE = (sys.executable, str(IMPORT_ROOT / "manage.py"))
_READ_AT_START = ("PYTHON", "LC_", "LANG")
_launchers = []
# A port is bound some time after it is chosen, so each worker has its own, and takes them in turn.
_FIRST_PORT = 15000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw16")[2:]) % 17)
_ports = cycle(random.SystemRandom().sample(range(_FIRST_PORT, _FIRST_PORT + 1000), 1000))


def free_port():
    """One below the range that outgoing connections use, so that it stays free across a restart."""
    while True:
        port = next(_ports)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def environment(variables):
    """Ours with these changes. None removes a variable."""
    return {name: str(value) for name, value in {**os.environ, **variables}.items() if value is not None}


@contextmanager
def launching_by_fork():
    """Meanwhile manage.py is started by tests.support.launcher. Enter it from the main thread."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    command = [sys.executable, "-P", launcher.__file__, str(theirs.fileno())]
    with theirs:
        process = spawn(command, pass_fds=[theirs.fileno()])
    _launchers.append(ours)
    with process, ours:
        yield
        _launchers.remove(ours)


def _start(command, env, streams, options):
    needs_own_interpreter = options or any(name.startswith(_READ_AT_START) for name in env)
    if _launchers and tuple(command[:2]) == MANAGE and not needs_own_interpreter:
        return launcher.Forked(_launchers[-1], command[1:], environment(env), streams)
    stdin, stdout, stderr = streams
    return spawn(command, env=environment(env), stdin=stdin, stdout=stdout, stderr=stderr, **options)


def run_to_end(command, env, *, input="", timeout=180, **options):
    command = [str(word) for word in command]
    with ExitStack() as files:
        streams = [files.enter_context(TemporaryFile("w+", encoding="utf-8")) for _ in range(3)]
        streams[0].write(input)
        streams[0].seek(0)
        process = _start(command, env, streams, options)
        try:
            process.wait(timeout)
        finally:
            process.kill()
            process.wait()
        for stream in streams:
            stream.seek(0)
        return subprocess.CompletedProcess(command, process.returncode, streams[1].read(), streams[2].read())


class Daemon:
    """A command that runs until it is stopped. Start it from the main thread: it ends with its thread."""

    def __init__(self, command, env, log_file, **options):
        self.command = [str(word) for word in command]
        self.env = env
        self.process = None
        self._log_file = log_file
        self._options = options

    def start(self, *, wait=True):
        with Path(os.devnull).open("rb") as nothing, self._log_file.open("ab") as log:
            self.process = _start(self.command, self.env, (nothing, log, log), self._options)
        if wait:
            wait_for(self._has_started, lambda: f"{self.command} to start:\n{self.log()}", timeout=120)
        return self

    def _has_started(self):
        assert self.process.poll() is None, f"{self.command} ended at once:\n{self.log()}"
        return self.is_ready()

    def is_ready(self):
        return True

    def log(self):
        """Everything printed so far, over all starts."""
        return self._log_file.read_text(errors="replace") if self._log_file.exists() else ""

    def stop(self):
        """Send SIGTERM, wait, and return the exit status."""
        stop([self.process], 60)
        return self.process.returncode

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Server(Daemon):
    """A daemon that answers /healthz on a port of its own and has a data folder."""

    def __init__(self, command, env, log_file, data_dir, **options):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.ws_url = f"ws://127.0.0.1:{self.port}"
        self.data_dir = data_dir
        env = {**env, "EEWFLEET_DATA": data_dir}
        super().__init__([*command, "--port", self.port], env, log_file, **options)

    def is_ready(self):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=2)
        try:
            connection.request("GET", "/healthz")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()
