"""A network line in front of a server, which a test can cut or stall."""

import socket
import threading
from contextlib import suppress


class Line:
    def __init__(self, server):
        self._target = "127.0.0.1", server.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._connections = []
        self._stalled = set()
        self._down = False
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.cut()
        _hang_up(self._listener)

    def cut(self):
        """Close every connection, and refuse new ones."""
        self._down = True
        while self._connections:
            _hang_up(self._connections.pop())

    def stall(self):
        """The open connections stay open, and never carry anything again. New ones are refused."""
        self._down = True
        self._stalled.update(self._connections)

    def restore(self):
        self._down = False

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self._down:
                    _hang_up(near)
                    continue
                far = socket.create_connection(self._target)
                self._connections += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if source not in self._stalled:
                    sink.sendall(data)
        if source not in self._stalled:
            _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
