"""The routes that consumers serve. They come before Django's, and need no database."""

from typing import Any

from channels.routing import ProtocolTypeRouter, URLRouter
from django.urls import re_path

from alerts.console.consumers import ConsoleConsumer, ConsoleGate
from alerts.displays.consumers import DisplayConsumer
from alerts.displays.waiting_room import WaitingRoom
from eewfleet.diagnosis.consumers import LivenessEndpoint, Metrics, MetricsEndpoint, ReadinessEndpoint
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.probe import CODE, Probe
from eewfleet.server.node import Node
from eewfleet.server.pages import Pages
from forecasts.sensors.consumers import ReadingEndpoint
from forecasts.sensors.readings import Sensors
from receivers.ingest.consumers import IngestConsumer, IngestEndpoint
from receivers.ingest.gate import IngestGate


def router(node: Node) -> ProtocolTypeRouter:
    return ProtocolTypeRouter(
        {"http": URLRouter(http_urlpatterns(node)), "websocket": URLRouter(websocket_urlpatterns(node))}
    )


def websocket_urlpatterns(node: Node) -> list[Any]:
    refuse: Any = _refuse_socket
    return [
        # Brackets would name the self-test's site.
        re_path(r"^ws/sites/(?P<code>[^/(]+)/?$", DisplayConsumer.as_asgi(gate=node.display_gate)),
        re_path(r"^ws/fleet/?$", ConsoleConsumer.as_asgi(gate=node.parts[ConsoleGate])),
        re_path(r"^ws/ingest/?$", IngestConsumer.as_asgi(gate=node.parts[IngestGate])),
        re_path(r"^ws/probe/$", node.parts[Probe].socket_application, {"code": CODE}),
        re_path("", refuse),
    ]


def http_urlpatterns(node: Node) -> list[Any]:
    waiting_room = WaitingRoom.as_asgi(gate=node.display_gate)
    pages: Any = Pages(node)
    return [
        re_path(r"^api/v1/telegrams/?$", IngestEndpoint.as_asgi(gate=node.parts[IngestGate])),
        re_path(r"^api/v1/sensor-readings/?$", ReadingEndpoint.as_asgi(sensors=node.parts[Sensors])),
        re_path(r"^sites/(?P<code>[^/]+)/(?:admission/)?$", waiting_room),
        re_path(r"^pair/$", waiting_room),
        re_path(r"^healthz/?$", LivenessEndpoint.as_asgi()),
        re_path(r"^readyz/?$", ReadinessEndpoint.as_asgi(monitor=node.parts[Monitor])),
        re_path(r"^metrics/?$", MetricsEndpoint.as_asgi(metrics=node.parts[Metrics])),
        re_path("", pages),
    ]


async def _refuse_socket(scope: dict[str, Any], receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})
