from eewfleet.server.fleet import FleetLoader
from eewfleet.server.node import Node


def install(node: Node) -> None:
    loader = FleetLoader(node.pipeline, node.displays)
    node.configuration.follow(loader.section)
    node.checks.append(loader.checks)
