"""The intensity that was last observed at each site."""

from alerts.displays.observations import Observations
from eewfleet.server.node import Node
from receivers.runtime.supervision import side_job


def install(node: Node) -> None:
    observations = Observations(node.displays)
    node.configuration.follow(observations.section)
    node.displays.state_parts["observed"] = observations.describe
    node.loops.append(side_job(observations.keep_displays_current))
