import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson
from channels.consumer import AsyncConsumer

from receivers.runtime.background import spawn
from receivers.runtime.keyring import CannotCheck

logger = logging.getLogger(__name__)

CLOSE_REVOKED = 4401
CLOSE_TOO_FREQUENT = 4429
CLOSE_TRY_AGAIN = 4503
#: Under this name a server may offer a `DirectSocket` among the ASGI extensions.
DIRECT = "eewfleet.direct"


@dataclass(slots=True)
class DirectSocket:
    """Lets frames go straight to the kernel. The server would wait a turn, at three more system calls.

    It is small, since a thousand large objects would each have to come from memory at every alert.
    """

    #: Takes what the kernel has left of a frame.
    send_rest: Callable[[bytes], None]
    #: The socket's own, while it is open and the server holds nothing unsent for it.
    fileno: Callable[[], int] | None = None


class AlertPathConsumer(AsyncConsumer):
    """A socket that waits for neither the database nor Redis.

    It speaks ASGI itself. Channels would open a layer channel for every socket, and before every message
    wait for the one thread that all database work shares: a locked table would hold up alerts.
    """

    direct: DirectSocket | None = None

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.scope, self.base_send = scope, send
        self.direct = scope.get("extensions", {}).get(DIRECT)
        try:
            while (message := await receive())["type"] != "websocket.disconnect":
                if message["type"] == "websocket.receive":
                    await self.receive(message.get("text"), message.get("bytes"))
                else:
                    await self._admit()
        finally:
            self.release()

    async def _admit(self) -> None:
        try:
            await self.connect()
        except CannotCheck:
            # Daphne can refuse a handshake only with 403, which would mean that the token is invalid.
            await self.accept()
            await self.close(CLOSE_TRY_AGAIN)

    async def connect(self) -> None:
        raise NotImplementedError

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        raise NotImplementedError

    async def accept(self, subprotocol: str | None = None) -> None:
        await self.base_send({"type": "websocket.accept", "subprotocol": subprotocol})

    async def close(self, code: int = 1000) -> None:
        await self.base_send({"type": "websocket.close", "code": code})

    def release(self) -> None:
        """Undo what `connect` did. Called however the socket ends, even if it was never accepted."""

    async def send_json(self, content: Any) -> None:
        await self.base_send({"type": "websocket.send", "text": orjson.dumps(content).decode()})

    async def push(self, text: str) -> None:
        """A client that has missed a message is cut off, so that it comes back for the whole state."""
        try:
            await self.base_send({"type": "websocket.send", "text": text})
        except asyncio.CancelledError:
            self._cut_off(CLOSE_TRY_AGAIN)
            raise
        except Exception:
            logger.warning("A socket cannot be written to, and is closed", exc_info=True)
            self._cut_off(CLOSE_TRY_AGAIN)

    def revoked(self) -> None:
        self._cut_off(CLOSE_REVOKED)

    def _cut_off(self, code: int) -> None:
        """Stop serving at once: the client may never answer the close."""

        async def close() -> None:
            with suppress(Exception):
                await self.close(code)

        spawn(close())
        self.release()
