"""Django's pages, kept from taking the process away from its alerts."""

import asyncio
from typing import Any

from django.core.handlers.asgi import ASGIHandler

from eewfleet.server.node import Node

#: Each running request has a thread, and each busy thread takes its share of the interpreter.
RUNNING, WAITING, WAIT_S = 8, 1000, 20
#: What a kiosk needs has lanes of its own, which pages that wait for the database cannot fill.
_LANES = ("/static/", "/sites/", "/sounds/", "/fronts/", "/history/export/", "/")


class _Lane(asyncio.Semaphore):
    _waiting = 0

    async def enter(self) -> bool:
        self._waiting += 1
        try:
            async with asyncio.timeout(WAIT_S):
                return self._waiting <= WAITING and await self.acquire()
        except TimeoutError:
            return False
        finally:
            self._waiting -= 1


class Pages:
    """An ASGI application. A view finds the node as `request.scope["node"]`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._django: Any = ASGIHandler()
        self._lanes = {prefix: _Lane(RUNNING) for prefix in _LANES}

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        async def send_behind_alerts(message: dict[str, Any]) -> None:
            await send(message)
            # A download's next piece is not even computed while displays are waiting.
            await self._node.displays.alerts_sent()

        lane = self._lanes[next((prefix for prefix in _LANES if scope["path"].startswith(prefix)), "/")]
        if not await lane.enter():
            headers = [(b"Content-Type", b"text/plain"), (b"Retry-After", b"5")]
            await send({"type": "http.response.start", "status": 503, "headers": headers})
            await send({"type": "http.response.body", "body": b"Too many requests at once. Try again.\n"})
            return
        try:
            await self._node.displays.alerts_sent()
            await self._django(scope | {"node": self._node}, receive, send_behind_alerts)
        finally:
            lane.release()
