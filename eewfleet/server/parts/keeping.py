"""The history's gaps and its head."""

from eewfleet.archive.watch import HistoryWatch
from eewfleet.server.node import Node
from receivers.runtime.supervision import side_job


def install(node: Node) -> None:
    node.parts[HistoryWatch] = watch = HistoryWatch(node.journal)
    node.loops.append(side_job(watch.run))
