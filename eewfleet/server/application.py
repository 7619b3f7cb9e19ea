import asyncio
from typing import Any

from django.conf import settings
from django.urls import get_resolver

from eewfleet.routing import router
from eewfleet.server.node import Node
from eewfleet.server.wiring import wire
from eewfleet.tasks import send_to_archive
from receivers.runtime.threads import PoolPerFunction


class Application:
    """The ASGI application of a server process."""

    def __init__(self) -> None:
        self.node = Node(settings.DATA_DIR, send_to_archive)
        wire(self.node)
        # Imported now: at the first request it would stall whatever alert was on its way.
        get_resolver().url_patterns  # noqa: B018
        self._router = router(self.node)
        self._starting: asyncio.Task[None] | None = None

    def start(self) -> asyncio.Task[None]:
        if self._starting is None:
            asyncio.get_running_loop().set_default_executor(PoolPerFunction())
            self._starting = asyncio.create_task(self.node.start())
        return self._starting

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        # Daphne has no start-up event, so under a plain `daphne` the first connection starts the node.
        await asyncio.shield(self.start())
        await self._router(scope, receive, send)
