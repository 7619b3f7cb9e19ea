"""Drills, and notices to sites."""

from alerts.drills.notices import NoticeBoard
from alerts.drills.player import Player
from alerts.models import Drill
from eewfleet.server.node import Node
from receivers.runtime.supervision import side_job


def install(node: Node) -> None:
    player = Player(node.displays, node.pipeline.deliver)
    node.configuration.on_change([Drill], player.drills_changed)

    board = NoticeBoard(node.displays)
    node.configuration.follow(board.section)
    node.displays.state_parts["notices"] = board.describe
    node.display_gate.handlers["opt_in"] = board.take_opt_in
    node.loops += map(side_job, (player.run, board.keep_displays_current, board.save_answers))
