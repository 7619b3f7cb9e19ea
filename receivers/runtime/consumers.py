import asyncio
import logging
from contextlib import suppress
from typing import Any

import orjson
from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer

from receivers.runtime.background import spawn
from receivers.runtime.keyring import CannotCheck

logger = logging.getLogger(__name__)

CLOSE_REVOKED = 4401
CLOSE_TOO_FREQUENT = 4429
CLOSE_TRY_AGAIN = 4503


class AlertPathConsumer(AsyncWebsocketConsumer):
    """A socket that waits for neither the database nor Redis.

    Channels would open a layer channel for every socket, and before every message wait for the one
    thread that all database work shares: a locked table would hold up alerts.
    """

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.scope, self.base_send = scope, send
        try:
            while True:
                await self.dispatch(await receive())
        except StopConsumer:
            pass
        finally:
            self.release()

    async def dispatch(self, message: Any) -> None:
        await getattr(self, get_handler_name(message))(message)

    async def websocket_connect(self, message: Any) -> None:
        try:
            await self.connect()
        except CannotCheck:
            # Daphne can refuse a handshake only with 403, which would mean that the token is invalid.
            await self.accept()
            await self.close(CLOSE_TRY_AGAIN)

    def release(self) -> None:
        """Undo what `connect` did. Called however the socket ends, even if it was never accepted."""

    async def send_json(self, content: Any) -> None:
        await self.send(orjson.dumps(content).decode())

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
