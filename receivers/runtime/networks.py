"""The two ways between server processes: Redis to all of them, and Unix sockets within a data folder."""

import asyncio
import logging
import os
import secrets
import socket
import struct
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from channels import DEFAULT_CHANNEL_LAYER
from channels.layers import channel_layers

from receivers.runtime.background import run_together, spawn, wait_then_cancel, wait_until_set

logger = logging.getLogger(__name__)

#: A release whose packets differ takes another group and folder. The two are then cut off from each other.
GROUP, FOLDER = "servers.2", "peers"
#: Every process sends something each second, so this long without a packet is a failure.
SILENCE_S = 4
RETRY_S = 0.5
MAX_UNSENT_PACKETS, MAX_UNSENT_BYTES = 1000, 16 * 2**20

_LENGTH = struct.Struct(">I")
_MAX_SOCKET_PATH = 100

Receive = Callable[[bytes], None]


class Network(Protocol):
    """It may lose, delay and repeat packets."""

    #: False once it is known to have failed.
    is_up: bool

    def send(self, packet: bytes) -> None:
        """To every process that it reaches. Never waits."""

    async def run(self, receive: Receive) -> None:
        """Carries packets until it is cancelled, and mends itself."""


class RedisNetwork:
    """The channel layer. A process gets its own packets back."""

    def __init__(self) -> None:
        self.is_up = False
        self._unsent: deque[bytes] = deque(maxlen=MAX_UNSENT_PACKETS)
        self._wake = asyncio.Event()

    def send(self, packet: bytes) -> None:
        self._unsent.append(packet)
        self._wake.set()

    async def run(self, receive: Receive) -> None:
        loop = asyncio.get_running_loop()
        close, reported = loop.close, False
        while True:
            # A new one each time: one that was interrupted can believe that it is still subscribed.
            layer = channel_layers.make_backend(DEFAULT_CHANNEL_LAYER)
            try:
                async with asyncio.timeout(SILENCE_S):
                    channel = await layer.new_channel()
                    await layer.group_add(GROUP, channel)
                await run_together(self._listen(layer, channel, receive), self._send(layer))
            except Exception as failure:
                if self.is_up or not reported:
                    logger.error("The other server processes cannot be reached through Redis: %r", failure)
                reported = True
            self.is_up = False
            self._unsent.clear()
            await wait_then_cancel(spawn(layer.flush()), SILENCE_S)
            # Each layer wraps this, which would keep every one of them in memory.
            loop.close = close  # type: ignore[method-assign]
            await asyncio.sleep(RETRY_S)

    async def _listen(self, layer: Any, channel: str, receive: Receive) -> None:
        while True:
            async with asyncio.timeout(SILENCE_S):
                message = await layer.receive(channel)
            self.is_up = True
            receive(message["packet"])

    async def _send(self, layer: Any) -> None:
        while True:
            self._wake.clear()
            while self._unsent:
                await send_to_group(layer, self._unsent.popleft())
            await self._wake.wait()


async def send_to_group(layer: Any, packet: bytes) -> None:
    async with asyncio.timeout(SILENCE_S):
        await layer.group_send(GROUP, {"type": "peer.packet", "packet": packet})


class LocalNetwork:
    """Each process listens on a socket in one folder, and writes to every other socket there."""

    def __init__(self, data_dir: Path) -> None:
        self.is_up = True
        self._folder = data_dir / FOLDER
        self._own = secrets.token_hex(6)
        self._listener: asyncio.Server | None = None
        self._incoming: set[asyncio.WriteTransport] = set()
        self._outgoing: dict[str, asyncio.WriteTransport] = {}
        self._look_again = asyncio.Event()

    def send(self, packet: bytes) -> None:
        for transport in self._outgoing.values():
            if transport.is_closing():
                continue
            if transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                # It is frozen. When it thaws it finds a gap, and is refilled.
                transport.abort()
            else:
                transport.write(_LENGTH.pack(len(packet)) + packet)

    async def run(self, receive: Receive) -> None:
        try:
            while True:
                self._look_again.clear()
                try:
                    await self._link_up(receive)
                except OSError as error:
                    if self.is_up:
                        logger.error("This machine's processes cannot meet in %s: %s", self._folder, error)
                    self.is_up = False
                else:
                    self.is_up = True
                await wait_until_set(self._look_again, RETRY_S)
        finally:
            if self._listener:
                self._listener.close()
            for connection in (*self._incoming, *self._outgoing.values()):
                connection.close()
            with suppress(OSError):
                (self._folder / self._own).unlink()

    async def _link_up(self, receive: Receive) -> None:
        """Whatever touches the disk runs in a thread, since the disk may hang."""
        loop = asyncio.get_running_loop()
        names = await asyncio.to_thread(self._list)
        if self._own not in names:
            listening = await asyncio.to_thread(self._open, self._own)
            if self._listener:
                self._listener.close()
            self._listener = await asyncio.start_unix_server(partial(self._read, receive), sock=listening)
        self._outgoing = {name: each for name, each in self._outgoing.items() if not each.is_closing()}
        for name in names - {self._own, *self._outgoing}:
            # Its process has ended, or is frozen and has its fill of connections.
            with suppress(ConnectionRefusedError, FileNotFoundError, BlockingIOError):
                connection = await asyncio.to_thread(self._open, name)
                self._outgoing[name], _ = await loop.create_unix_connection(asyncio.Protocol, sock=connection)

    async def _read(
        self, receive: Receive, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._incoming.add(writer.transport)
        # It may be a process that is new.
        self._look_again.set()
        with suppress(OSError, EOFError, asyncio.CancelledError), closing(writer):
            while True:
                [length] = _LENGTH.unpack(await reader.readexactly(_LENGTH.size))
                receive(await reader.readexactly(length))
        self._incoming.remove(writer.transport)

    def _list(self) -> set[str]:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        return {path.name for path in self._folder.iterdir()}

    def _open(self, name: str) -> socket.socket:
        """This process's own socket, listening, or a connection to another's."""
        path = self._folder / name
        with ExitStack() as stack:
            stack.callback(os.close, folder := os.open(self._folder, os.O_RDONLY))
            address = str(path) if len(bytes(path)) <= _MAX_SOCKET_PATH else f"/proc/self/fd/{folder}/{name}"
            made = stack.enter_context(socket.socket(socket.AF_UNIX))
            made.setblocking(False)
            try:
                if name == self._own:
                    made.bind(address)
                    made.listen()
                else:
                    made.connect(address)
            except ConnectionRefusedError:
                # A process that was only about to listen makes it anew.
                path.unlink()
                raise
            return made.dup()
