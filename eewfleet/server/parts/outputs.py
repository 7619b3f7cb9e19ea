"""Contacts, lamps and messages."""

from alerts.history.recent import load_follow_ups
from alerts.models import ObservedRevision, Output
from alerts.outputs.operator import OperatorDesk
from alerts.outputs.spec import load_outputs
from alerts.outputs.switchboard import Switchboard
from alerts.outputs.wiring import build_wiring
from eewfleet.server.configuration import Section
from eewfleet.server.node import Node
from forecasts.models import Site


def install(node: Node) -> None:
    board = Switchboard(node.displays, node.peers, node.data_dir / "outputs", node.journal.append)
    desk = board.orders.desk
    node.configuration.follow(Section("outputs", [Output, Site], load_outputs, build_wiring, board.configure))
    node.configuration.follow(
        Section("follow_ups", [ObservedRevision], load_follow_ups, dict, board.observations_changed)
    )
    node.pipeline.watchers.append(board.alerts_changed)
    node.displays.state_parts["pending_outputs"] = lambda site: desk.pending(site.code)
    node.display_gate.handlers["press"] = desk.press_from
    node.checks.append(board.checks)
    node.loops.append(board.run)
    node.parts[Switchboard] = board
    node.parts[OperatorDesk] = desk
