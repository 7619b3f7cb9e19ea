"""/healthz: the process is alive, and its event loop answers."""

from django.urls import re_path

from eewfleet.server.node import Node
from receivers.runtime.endpoints import AlertPathEndpoint


class LivenessEndpoint(AlertPathEndpoint):
    async def handle(self, body: bytes) -> None:
        await self.send_json(200, {"status": "ok"})


def install(node: Node) -> None:
    node.http_routes.append(re_path(r"^healthz/?$", LivenessEndpoint.as_asgi()))
