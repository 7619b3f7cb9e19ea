import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from daphne.http_protocol import HTTPFactory
from daphne.server import Server
from twisted.internet import reactor

from alerts.displays.hub import DisplayHub
from alerts.displays.pacing import in_slices
from eewfleet.server.transport.requests import BoundedRequest
from eewfleet.server.transport.sockets import SocketProtocol
from receivers.runtime.background import spawn
from receivers.runtime.consumers import DIRECT

logger = logging.getLogger(__name__)

IDLE_REQUEST_S = 60
#: Twisted's own listener takes ever more at once, and an alert would wait for all their handshakes.
ACCEPTS_PER_TURN = 2
ACCEPT_AGAIN_S = 1
CHECK_EVERY_S = 2


class _Factory(HTTPFactory):
    def buildProtocol(self, address: Any) -> Any:
        channel = super().buildProtocol(address)
        channel.requestFactory, channel.timeOut = BoundedRequest, IDLE_REQUEST_S
        return channel


class AlertServer(Server):
    def __init__(self, application: Any, displays: DisplayHub, **options: Any) -> None:
        super().__init__(self._serve, ["see `accepting`"], **options)
        self.endpoints.clear()
        self._application = application
        self._displays = displays
        self._factory = _Factory(self)

    def adopt(self, connection: socket.socket) -> None:
        self.ws_factory.protocol = SocketProtocol
        with connection:
            connection.setblocking(False)
            reactor.adoptStreamConnection(connection.fileno(), connection.family, self._factory)

    @contextmanager
    def accepting(self, listener: socket.socket) -> Iterator[None]:
        loop = asyncio.get_running_loop()

        def accept_a_few() -> None:
            try:
                for _ in range(1 if self._displays.is_alerting else ACCEPTS_PER_TURN):
                    connection, _ = listener.accept()
                    # Its client may have gone already.
                    with suppress(OSError):
                        self.adopt(connection)
            except (BlockingIOError, ConnectionError):
                pass
            except OSError as error:
                # Out of files, most likely. The listener stays readable, and the loop would spin.
                logger.error("No connection can be accepted: %s", error)
                loop.remove_reader(listener)
                loop.call_later(ACCEPT_AGAIN_S, loop.add_reader, listener, accept_a_few)

        listener.setblocking(False)
        loop.add_reader(listener, accept_a_few)
        yield
        loop.remove_reader(listener)

    def timeout_checker(self) -> None:
        """Daphne's own pings every socket in one turn, which held up an alert to 10,000 by 80 ms and more."""

        async def check() -> None:
            try:
                async for protocols in in_slices(list(self.connections), self._displays):
                    for protocol in filter(self.connections.__contains__, protocols):
                        protocol.check_timeouts()
            finally:
                asyncio.get_running_loop().call_later(CHECK_EVERY_S, self.timeout_checker)

        spawn(check())

    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        return super().create_application(protocol, scope | {"protocol": protocol})

    def _serve(self, scope: dict[str, Any], receive: Any, send: Any) -> Any:
        protocol = scope.pop("protocol")
        if isinstance(protocol, BoundedRequest):
            return self._application(scope, protocol.with_body(receive), protocol.paced(send))
        return self._application(scope | {"extensions": {DIRECT: protocol.direct}}, receive, send)

    def protocol_disconnected(self, protocol: Any) -> None:
        if isinstance(protocol, BoundedRequest):
            protocol.release()
        # Daphne may have forgotten it already.
        with suppress(KeyError):
            super().protocol_disconnected(protocol)
