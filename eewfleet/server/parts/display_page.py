"""What a display's page needs from memory: who may open it, its version and the uploaded sounds."""

from alerts.console.presence import Presence
from alerts.displays.kiosks import Kiosks
from eewfleet.server.node import Node


def install(node: Node) -> None:
    kiosks = node.parts[Kiosks] = Kiosks(node.display_gate, node.parts[Presence].replace_kiosks)
    for section in kiosks.sections:
        node.configuration.follow(section)
    node.displays.state_parts["page"] = kiosks.describe
