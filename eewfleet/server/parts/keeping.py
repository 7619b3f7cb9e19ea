"""The history's gaps and its head."""

from eewfleet.keeping.watch import HistoryWatch
from eewfleet.server.node import Node
from receivers.supervision import chore


def install(node: Node) -> None:
    node.parts[HistoryWatch] = watch = HistoryWatch(node.journal)
    node.loops.append(chore(watch.run))
