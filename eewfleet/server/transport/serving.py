"""A server process's life, on our Daphne or else on the plain one."""

import asyncio
import logging
import os
import signal
import socket
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

from daphne.server import Server
from django.conf import settings

from eewfleet.server import internals
from eewfleet.server.application import Application
from eewfleet.services.pulse import Pulse
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.runtime.background import spawn

logger = logging.getLogger(__name__)


def serve(application: Application, listener: socket.socket) -> None:
    """Never returns."""
    for check in internals.checks():
        logger.warning("%s", check.text.en)
    application.node.checks.append(internals.checks)

    def rooted(scope: dict[str, Any], receive: Any, send: Any) -> Any:
        # Daphne would let any client move the routes with a header, past a proxy's rules for paths.
        return application(scope | {"root_path": ""}, receive, send)

    def start() -> None:
        asyncio.get_event_loop().call_soon(lambda: spawn(_live(application, accepting)))

    options = {
        "signal_handlers": False,
        # A display stays connected for months, and a whole fleet reconnects at once.
        "websocket_timeout": -1,
        "websocket_connect_timeout": 60,
        "websocket_handshake_timeout": 60,
        "ready_callable": start,
        "server_name": "eewfleet",
        "proxy_forwarded_address_header": "X-Forwarded-For" if settings.BEHIND_TLS_PROXY else None,
    }
    accepting: Callable[[], AbstractContextManager[None]] = nullcontext
    if internals.can_reach("daphne", "autobahn", "twisted"):
        from eewfleet.server.transport.server import AlertServer

        server = AlertServer(rooted, application.node.displays, **options)
        application.node.adopt = server.adopt
        accepting = partial(server.accepting, listener)
    else:
        listener.setblocking(False)
        sizes = dict.fromkeys(("websocket_max_message_size", "websocket_max_frame_size"), MAX_TELEGRAM_BYTES)
        server = Server(rooted, [f"fd:fileno={listener.detach()}"], **options, **sizes)
    server.run()


async def _live(application: Application, accepting: Callable[[], AbstractContextManager[None]]) -> None:
    stopping = asyncio.Event()
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop_signal, stopping.set)
    status = 1
    try:
        # Until then connections wait: no display is told "nothing" during an alert.
        await application.start()
        with accepting():
            pulse = Pulse()
            spawn(pulse.send_from_loop())
            await stopping.wait()
            pulse.send_stopping()
        await application.node.stop()
        status = 0
    except Exception:
        logger.exception("The server process has failed")
    finally:
        # The journal is on disk. A thread stuck in a query would block an orderly exit.
        logging.shutdown()
        os._exit(status)
