import asyncio
import logging
import os
import signal
import socket
from typing import Any

from daphne.server import Server, twisted_loop
from django.conf import settings
from twisted.internet import reactor

from eewfleet.server.application import Application
from eewfleet.server.transport.buffers import unsent_bytes
from eewfleet.server.transport.requests import BoundedRequest
from eewfleet.server.transport.sockets import SocketProtocol
from eewfleet.services.pulse import Pulse
from receivers.runtime.background import spawn

logger = logging.getLogger(__name__)

IDLE_REQUEST_S = 60
ACCEPTS_PER_TURN = 2
#: A download goes on only when its client has read all but this much.
MAX_UNSENT_RESPONSE_BYTES = 2**20


class AlertServer(Server):
    def __init__(self, application: Application, listener: socket.socket) -> None:
        super().__init__(
            self._serve,
            endpoints=["adopted once the node has started"],
            signal_handlers=False,
            # A display stays connected for months, and a whole fleet reconnects at once.
            websocket_timeout=-1,
            websocket_connect_timeout=60,
            websocket_handshake_timeout=60,
            ready_callable=self._configure,
            server_name="eewfleet",
            proxy_forwarded_address_header="X-Forwarded-For" if settings.BEHIND_TLS_PROXY else None,
        )
        self.endpoints.clear()
        self._application = application
        self._listener = listener
        application.node.adopt = self._adopt

    def _configure(self) -> None:
        self.ws_factory.protocol = SocketProtocol
        self.http_factory.timeOut = IDLE_REQUEST_S
        build_channel = self.http_factory.buildProtocol

        def build_bounded_channel(address: Any) -> Any:
            channel = build_channel(address)
            channel.requestFactory = BoundedRequest
            return channel

        self.http_factory.buildProtocol = build_bounded_channel
        twisted_loop.call_soon(lambda: spawn(self._live()))

    def _adopt(self, connection: socket.socket) -> None:
        with connection:
            connection.setblocking(False)
            reactor.adoptStreamConnection(connection.fileno(), connection.family, self.http_factory)

    def _pace(self, port: Any) -> None:
        """Twisted takes ever more connections at once, and an alert would wait for all their handshakes."""
        accept, displays = port.doRead, self._application.node.displays

        def accept_a_few() -> Any:
            port.numberAccepts = 1 if displays.is_alerting else ACCEPTS_PER_TURN
            return accept()

        port.doRead = accept_a_few

    async def _live(self) -> None:
        stopping = asyncio.Event()
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            twisted_loop.add_signal_handler(stop_signal, stopping.set)
        status = 1
        try:
            # Until then connections wait in the kernel: no display is told "nothing" during an alert.
            await self._application.start()
            self._listener.setblocking(False)
            port = reactor.adoptStreamPort(self._listener.fileno(), self._listener.family, self.http_factory)
            self._pace(port)
            pulse = Pulse()
            spawn(pulse.send_from_loop())
            await stopping.wait()
            pulse.send_stopping()
            port.stopReading()
            await self._application.node.stop()
            status = 0
        except Exception:
            logger.exception("The server process has failed")
        finally:
            # The journal is on disk. A thread stuck in a query would block an orderly exit.
            logging.shutdown()
            os._exit(status)

    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        if isinstance(protocol, BoundedRequest):
            scope["with_body"] = protocol.with_body
        return super().create_application(protocol, scope)

    def _serve(self, scope: dict[str, Any], receive: Any, send: Any) -> Any:
        with_body = scope.pop("with_body", None)
        return self._application(scope, with_body(receive) if with_body else receive, send)

    def protocol_disconnected(self, protocol: Any) -> None:
        if isinstance(protocol, BoundedRequest):
            protocol.release()
        if protocol in self.connections:
            super().protocol_disconnected(protocol)

    async def handle_reply(self, protocol: Any, message: dict[str, Any]) -> None:
        if text := message.get("text"):
            protocol.serverSend(text)
            return
        await super().handle_reply(protocol, message)
        while message.get("more_body") and self._is_congested(protocol):
            await asyncio.sleep(0.05)

    def _is_congested(self, request: Any) -> bool:
        connected = "disconnected" not in self.connections.get(request, {"disconnected": True})
        return connected and unsent_bytes(request.transport) > MAX_UNSENT_RESPONSE_BYTES
