"""Thousands of listening displays in one thread, cheap enough that a benchmark measures the server."""

import asyncio
import base64
import os
import selectors
import socket
import struct
import time
from contextlib import suppress

from websockets.asyncio.client import connect

_TEXT, _BINARY, _PING, _PONG = 0x1, 0x2, 0x9, 0xA


def client_frame(payload, opcode=_BINARY):
    """Masked with zeros, which leaves the payload as it is."""
    if len(payload) < 126:
        return struct.pack(">BB4x", 0x80 | opcode, 0x80 | len(payload)) + payload
    if len(payload) < 65536:
        return struct.pack(">BBH4x", 0x80 | opcode, 0xFE, len(payload)) + payload
    return struct.pack(">BBQ4x", 0x80 | opcode, 0xFF, len(payload)) + payload


class RawSocket:
    """Sends its handshake at once, and reads only when told to."""

    def __init__(self, port, path, headers=None, name=None):
        self.name = name
        self.is_open = False
        self._buffer = b""
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        more = "".join(f"{header}: {value}\r\n" for header, value in (headers or {}).items())
        self.socket.sendall(
            f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Key: {base64.b64encode(os.urandom(16)).decode()}\r\nSec-WebSocket-Version: 13\r\n"
            f"{more}\r\n".encode()
        )

    def opened(self):
        while not self.is_open:
            self.read()
        return self

    def send(self, payload):
        self.socket.sendall(client_frame(payload))

    def read(self):
        """The text messages that one read completes."""
        data = self.socket.recv(262144)
        if not data:
            raise ConnectionResetError(f"the server closed {self.name}")
        buffer, messages = self._buffer + data, []
        if not self.is_open and b"\r\n\r\n" in buffer:
            head, _, buffer = buffer.partition(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 101"), head
            self.is_open = True
        while self.is_open and len(buffer) >= 2:
            start = {126: 4, 127: 10}.get(buffer[1], 2)
            end = start + (buffer[1] if start == 2 else int.from_bytes(buffer[2:start]))
            if len(buffer) < end:
                break
            opcode, payload, buffer = buffer[0] & 0xF, buffer[start:end], buffer[end:]
            if opcode == _TEXT:
                messages.append(payload)
            elif opcode == _PING:
                self.socket.sendall(client_frame(payload, _PONG))
        self._buffer = buffer
        return messages


class Crowd:
    def __init__(self):
        self.sockets = []
        #: The last state that each display got.
        self.states = {}
        self._selector = selectors.DefaultSelector()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for display in self.sockets:
            display.socket.close()
        self._selector.close()

    def join(self, port, tokens):
        """Connect a display for each site, all at once, and wait for their first states."""
        for code, token in tokens.items():
            headers = {"Authorization": f"Bearer {token}"}
            self.sockets.append(display := RawSocket(port, f"/ws/sites/{code}/", headers, code))
            self._selector.register(display.socket, selectors.EVENT_READ, display)
            if len(self.sockets) % 1000 == 0:
                self.listen(0)
        deadline = time.monotonic() + 120
        while len(self.states) < len(self.sockets):
            assert time.monotonic() < deadline, (
                f"{len(self.states)} of {len(self.sockets)} displays connected"
            )
            self.listen(0.05)
        return self

    def listen(self, seconds, marker=None):
        """Read for so long, or until all have had a state with the marker. Says when each had it."""
        deadline, arrivals = time.perf_counter() + seconds, {}
        while True:
            for key, _ in self._selector.select(max(deadline - time.perf_counter(), 0)):
                for message in key.data.read():
                    if message.startswith(b'{"type":"state"'):
                        self.states[key.data.name] = message
                        if marker and marker in message:
                            arrivals.setdefault(key.data.name, time.perf_counter())
            if len(arrivals) == len(self.sockets) or time.perf_counter() >= deadline:
                return arrivals


class AsyncCrowd:
    """The same with the client that an ordinary program would use, which costs more than a server does."""

    def __init__(self):
        self.sockets = []
        self.states = {}
        self._runner = asyncio.Runner()
        self._readers = []
        self._marker, self._arrivals, self._all_have_it = None, {}, asyncio.Event()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for reader in self._readers:
            reader.cancel()
        for display in self.sockets:
            display.transport.abort()
        self._runner.close()

    def join(self, port, tokens):
        async def join():
            for code, token in tokens.items():
                url, headers = f"ws://127.0.0.1:{port}/ws/sites/{code}/", {"Authorization": f"Bearer {token}"}
                # A browser sends no pings either.
                display = await connect(url, additional_headers=headers, proxy=None, ping_interval=None)
                self.sockets.append(display)
                self.states[code] = (await display.recv()).encode()
                self._readers.append(asyncio.create_task(self._read(code, display)))

        self._runner.run(join())
        return self

    def listen(self, seconds, marker=None):
        self._marker, self._arrivals = marker, {}
        self._all_have_it.clear()
        with suppress(TimeoutError):
            self._runner.run(asyncio.wait_for(self._all_have_it.wait(), seconds))
        return self._arrivals

    async def _read(self, code, display):
        async for text in display:
            if text.startswith('{"type":"state"'):
                self.states[code] = state = text.encode()
                if self._marker and self._marker in state:
                    self._arrivals.setdefault(code, time.perf_counter())
                    if len(self._arrivals) == len(self.sockets):
                        self._all_have_it.set()
