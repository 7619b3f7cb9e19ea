"""Connections to devices, made only to addresses that have been checked."""

import asyncio
import os
import socket
import ssl
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

from alerts.outputs.addresses import LINK_LOCAL, is_link_local, look_up, numeric_address
from alerts.outputs.kinds.device import Crashed, DeviceError, Unreachable
from receivers.runtime.background import wait_then_cancel

T = TypeVar("T")

CONNECT_TIMEOUT_S = 2
ANSWER_TIMEOUT_S = 2


async def within(limit_s: float, call: asyncio.Task[T], late: str = "") -> T:
    await wait_then_cancel(call, limit_s)
    if not call.done():
        raise DeviceError(late or f"no answer within {limit_s} s")
    if call.cancelled():
        raise Crashed("internal error (the call was cancelled)")
    return call.result()


def in_own_thread(work: Callable[[], T]) -> asyncio.Future[T]:
    """A pool would let the devices that hang use up its threads."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, name="output", daemon=True).start()
    return asyncio.wrap_future(result)


@cache
def tls_context() -> ssl.SSLContext:
    """Slow the first time."""
    return ssl.create_default_context()


class Connection(asyncio.Protocol):
    """Each request has a reader of its own, so that what has come unasked cannot pass for its answer."""

    transport: asyncio.Transport
    reader: asyncio.StreamReader | None = None

    def send(self, request: bytes) -> None:
        self.reader = asyncio.StreamReader()
        self.transport.write(request)
        if self.transport.is_closing():
            self.reader.feed_eof()

    def data_received(self, data: bytes) -> None:
        if self.reader:
            self.reader.feed_data(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.reader:
            self.reader.feed_eof()


class Endpoint:
    def __init__(self, host: str, port: int, tls: bool = False) -> None:
        self.host = host
        self.port = port
        self.tls = tls
        #: Where the last connection went; None after a failure.
        self.address: str | None = None
        self._known: list[str] = []
        self._look_up: asyncio.Future[None] | None = None

    async def connect(self) -> Connection:
        addresses = await self._resolve()
        # The one that worked comes first.
        addresses.sort(key=lambda address: address != self.address)
        self.address = None
        secure: dict[str, Any] = {"ssl": tls_context(), "server_hostname": self.host} if self.tls else {}
        connect = partial(asyncio.get_running_loop().create_connection, Connection, port=self.port, **secure)
        for address in addresses[:4]:
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S * (1 + self.tls)):
                    transport, connection = await connect(host=address)
            except OSError as error:
                cause = _cause(error)
            else:
                self.address, connection.transport = address, transport
                return connection
        raise Unreachable(f"cannot connect: {cause}")

    async def knock(self) -> str:
        """Connect, say nothing, and return the address."""
        (await self.connect()).transport.close()
        # Set by `connect`, and nothing has run since.
        assert self.address
        return self.address

    async def _resolve(self) -> list[str]:
        if address := numeric_address(self.host):
            self._known = [str(address)]
        else:
            # One at a time, since a thread that waits for a name server cannot be called back.
            if self._look_up is None or self._look_up.done():
                self._look_up = in_own_thread(self._find_addresses)
            await asyncio.wait([self._look_up], timeout=CONNECT_TIMEOUT_S * (1 if self._known else 5))
            if not self._known:
                raise Unreachable("the host's name cannot be resolved")
        addresses = list(self._known)
        if any(map(is_link_local, addresses)):
            self.address = None
            raise Unreachable(LINK_LOCAL)
        return addresses

    def _find_addresses(self) -> None:
        # Name servers fail in earthquakes too; the last answer is better than none.
        with suppress(OSError):
            self._known = look_up(self.host)


class Wire:
    """A TCP connection that is kept open, for one request at a time."""

    def __init__(self, host: str, port: int) -> None:
        self._endpoint = Endpoint(host, port)
        self._connection: Connection | None = None
        self._sent_ahead: bytes | None = None

    def send_ahead(self, request: bytes) -> bool:
        """Only over a connection that is open. The next `ask`, of the same request, takes the answer."""
        if connection := self._if_open():
            connection.send(request)
            self._sent_ahead = request
        return connection is not None

    async def ask(self, request: bytes, read: Callable[[asyncio.StreamReader], Awaitable[T]]) -> T:
        if self._sent_ahead not in (None, request):
            self.close()
        sent, self._sent_ahead = self._sent_ahead, None
        kept = self._connection if sent else self._if_open()
        connection = self._connection = kept or await self._endpoint.connect()
        try:
            if not sent:
                connection.send(request)
            assert connection.reader
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                return await read(connection.reader)
        except TimeoutError:
            # A late answer must not be taken for the next request's.
            self.close()
            raise DeviceError(f"no answer within {ANSWER_TIMEOUT_S} s") from None
        except (DeviceError, asyncio.CancelledError):
            self.close()
            raise
        except EOFError:
            self.close()
        finally:
            connection.reader = None
        if kept:
            # The device may have dropped an idle connection, or restarted.
            try:
                return await self.ask(request, read)
            except Unreachable as error:
                raise DeviceError(str(error)) from None
        raise DeviceError("the connection was closed without an answer")

    def close(self) -> None:
        if self._connection:
            self._connection.transport.abort()
        self._connection = self._sent_ahead = None

    def _if_open(self) -> Connection | None:
        if self._connection and self._connection.transport.is_closing():
            self.close()
        return self._connection


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the certificate is not trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, TimeoutError | socket.gaierror) or not error.errno:
        return "no answer"
    return os.strerror(error.errno).lower()
