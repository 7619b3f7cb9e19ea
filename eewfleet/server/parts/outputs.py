"""Contacts, lamps and messages."""

from collections.abc import Callable
from typing import Any

from alerts.history.recent import load_follow_ups
from alerts.models import ObservedRevision, Output
from alerts.outputs.operator import OperatorDesk
from alerts.outputs.spec import load_outputs
from alerts.outputs.switchboard import Switchboard
from alerts.outputs.wiring import Wiring, build_wiring
from eewfleet.server.node import Node
from forecasts.models import Site
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from receivers.runtime.supervision import Job


def install(node: Node) -> None:
    board = Switchboard(node.displays, node.peers, node.data_dir / "outputs", node.journal.append)
    desk = board.orders.desk
    wired_sites: set[str] = set()

    def apply(wiring: Wiring) -> None:
        wired_sites.clear()
        wired_sites.update(output.spec.site_code for output in wiring.outputs)
        board.configure(wiring)

    def for_wired_sites(work: Callable[..., Any]) -> Job:
        return Job(work, Level.UNRELIABLE, sites=lambda: wired_sites)

    node.configuration.follow(Section("outputs", [Output, Site], load_outputs, build_wiring, apply))
    node.configuration.follow(
        Section(
            "follow_ups",
            [ObservedRevision],
            load_follow_ups,
            dict,
            board.observations_changed,
            Level.DEGRADED,
        )
    )
    node.pipeline.watchers.append(for_wired_sites(board.alerts_changed))
    node.displays.state_parts["pending_outputs"] = lambda site: desk.pending(site.code)
    node.display_gate.handlers["press"] = desk.press_from
    node.checks.append(board.checks)
    node.loops.append(for_wired_sites(board.run))
    node.parts[Switchboard] = board
    node.parts[OperatorDesk] = desk
