"""The company's own seismometers."""

from typing import Any

from django.urls import re_path

from eewfleet.server.node import Node
from forecasts.models import Sensor, Site
from forecasts.sensors.consumers import ReadingEndpoint
from forecasts.sensors.readings import KnownSensor, Sensors
from receivers.runtime.configuration import Section
from receivers.runtime.keyring import Keyring


def install(node: Node) -> None:
    tokens: Keyring[KnownSensor] = node.configuration.keyring("sensors")
    sensors = node.parts[Sensors] = Sensors(
        tokens, node.displays.site, node.pipeline.deliver, node.journal, node.peers
    )
    node.configuration.follow(Section("sensors", [Sensor, Site], _load, _build, sensors.replace))
    node.pipeline.adapters.append(sensors.adapt)
    node.loops.append(sensors.run)
    node.checks.append(sensors.checks)
    endpoint = ReadingEndpoint.as_asgi(sensors=sensors, clock=node.clock)
    node.http_routes.append(re_path(r"^api/v1/sensor-readings/?$", endpoint))


def _load() -> dict[str, Any]:
    sensors = Sensor.objects.filter(revoked_at=None, site__retired_at=None).order_by("id")
    return {digest: known for digest, *known in sensors.values_list("digest", "id", "site__code", "name")}


def _build(content: dict[str, Any]) -> dict[str, KnownSensor]:
    return {digest: KnownSensor(*known) for digest, known in content.items()}
