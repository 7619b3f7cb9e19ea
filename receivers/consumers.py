from typing import Any

import orjson
from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer

from receivers.background import spawn

CLOSE_REVOKED = 4401
CLOSE_TOO_FREQUENT = 4429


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

    def release(self) -> None:
        """Undo what `connect` did. Called however the socket ends, even if it was never accepted."""

    async def send_json(self, content: Any) -> None:
        await self.send(orjson.dumps(content).decode())

    def revoked(self) -> None:
        """Stop serving at once: the client may never answer the close."""
        self.release()
        spawn(self.close(CLOSE_REVOKED))
