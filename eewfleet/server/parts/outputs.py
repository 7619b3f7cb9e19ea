"""Contacts, lamps and messages."""

from alerts.outputs.operator import OperatorDesk
from alerts.outputs.switchboard import Switchboard
from eewfleet.server.node import Node


def install(node: Node) -> None:
    board = Switchboard(node.displays, node.peers, node.data_dir / "outputs", node.journal.append)
    for section in board.sections:
        node.configuration.follow(section)
    node.pipeline.watchers.append(board.watcher)
    node.displays.state_parts["pending_outputs"] = lambda site: board.desk.pending(site.code)
    node.display_gate.handlers["press"] = board.desk.press_from
    node.checks.append(board.checks)
    node.loops += board.loops
    node.parts[Switchboard] = board
    node.parts[OperatorDesk] = board.desk
