"""The product's own commands as real processes."""

import http.client
import os
import random
import socket
import subprocess
import sys

from eewfleet.services.folder import IMPORT_ROOT
from eewfleet.services.processes import spawn, stop
from tests.support.waiting import wait_for

MANAGE = (sys.executable, str(IMPORT_ROOT / "manage.py"))


def free_port():
    """One below the range that outgoing connections use, so that it stays free across a restart."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def environment(variables):
    """Ours with these changes. None removes a variable."""
    return {name: str(value) for name, value in {**os.environ, **variables}.items() if value is not None}


def run_to_end(command, env, *, input="", timeout=180, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [str(word) for word in command]
    with spawn(command, env=environment(env), encoding="utf-8", **pipes, **options) as process:
        try:
            stdout, stderr = process.communicate(input, timeout)
        finally:
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


class Daemon:
    """A command that runs until it is stopped. Start it from the main thread: it ends with its thread."""

    def __init__(self, command, env, log_file, **options):
        self.command = [str(word) for word in command]
        self.env = env
        self.process = None
        self._log_file = log_file
        self._options = options

    def start(self, *, wait=True):
        with self._log_file.open("ab") as log:
            env = environment(self.env)
            self.process = spawn(self.command, env=env, stdout=log, stderr=log, **self._options)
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
