"""The company's own seismometers."""

from django.urls import re_path

from eewfleet.server.node import Node
from forecasts.sensors.consumers import ReadingEndpoint
from forecasts.sensors.readings import Sensors


def install(node: Node) -> None:
    sensors = node.parts[Sensors] = Sensors(
        node.configuration.keyring("sensors"),
        node.displays.site,
        node.pipeline.deliver,
        node.journal,
        node.peers,
    )
    node.configuration.follow(sensors.section())
    node.pipeline.adapters.append(sensors.adapt)
    node.loops.append(sensors.run)
    node.checks.append(sensors.checks)
    node.http_routes.append(re_path(r"^api/v1/sensor-readings/?$", ReadingEndpoint.as_asgi(sensors=sensors)))
