"""What a display's page needs from memory: who may open it, its version and the uploaded sounds."""

from alerts.displays.assets import Sounds, stored_sounds
from alerts.displays.kiosks import Kiosks
from alerts.models import Sound
from eewfleet.server.node import Node
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section


def install(node: Node) -> None:
    kiosks = node.parts[Kiosks] = Kiosks(node.display_gate)
    node.configuration.follow(
        Section("sounds", [Sound], stored_sounds, Sounds.of, kiosks.replace_sounds, Level.DEGRADED)
    )
    node.displays.state_parts["page"] = kiosks.describe
