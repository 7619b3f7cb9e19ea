"""Starts manage.py by forking a process that has the libraries loaded, which are most of a start's work.

The result is a real process, with its own environment, settings and copy of the project's modules.
"""

import ctypes
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

#: None of them reads Django's settings, or chooses an event loop, when it is imported.
LIBRARIES = """
    aiomqtt autobahn.twisted.websocket celery.app.base celery.app.task celery.apps.worker
    celery.backends.redis channels_redis.pubsub cryptography.fernet django.contrib.admin
    django.contrib.postgres.fields django.core.handlers.asgi django.core.mail django.core.management
    django.db.backends.postgresql.base django.db.migrations.executor django.template.defaulttags
    django.views.generic httpcore httpx jwt kombu.transport.redis lxml.etree msgspec numpy openpyxl
    prometheus_client psutil psycopg_pool pymodbus.client redis.asyncio requests shapely
    twisted.internet.endpoints twisted.web.http twisted.web.server uvloop websockets.asyncio.client
""".split()  # noqa: SIM905
_PR_SET_PDEATHSIG = 1


class Forked:
    """As much of Popen as the tests use."""

    def __init__(self, launcher, arguments, env, streams):
        self.returncode = None
        self._line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        request = json.dumps([arguments, env, str(Path.cwd())]).encode()
        with theirs:
            socket.send_fds(launcher, [request], [stream.fileno() for stream in (*streams, theirs)])
        self.pid = int(self._line.recv(32))

    def wait(self, timeout=None):
        if self.returncode is None:
            ending = select.poll()
            ending.register(self._line, select.POLLIN)
            if not ending.poll(None if timeout is None else timeout * 1000):
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            with self._line:
                self.returncode = int(self._line.recv(32))
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _fork_on_request(requests):
    """Returns only in a new process, with its arguments. Between the two stands one that awaits its end."""
    end_with_parent = ctypes.CDLL(None).prctl
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        request, descriptors, *_ = socket.recv_fds(requests, 2**20, 4)
        if not request:
            sys.exit()
        if not os.fork():
            break
        for descriptor in descriptors:
            os.close(descriptor)

    requests.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    end_with_parent(_PR_SET_PDEATHSIG, signal.SIGKILL)
    *streams, line = descriptors
    if pid := os.fork():
        os.write(line, b"%d" % pid)
        os.write(line, b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        os._exit(0)

    end_with_parent(_PR_SET_PDEATHSIG, signal.SIGTERM)
    os.setsid()
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    for descriptor in descriptors:
        os.close(descriptor)
    arguments, env, folder = json.loads(request)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    return arguments


if __name__ == "__main__":
    gc.disable()
    for library in LIBRARIES:
        import_module(library)
    gc.freeze()
    gc.enable()
    sys.argv = _fork_on_request(socket.socket(fileno=int(sys.argv[1])))
    sys.path.insert(0, str(Path(sys.argv[0]).parent))
    runpy.run_path(sys.argv[0], run_name="__main__")
