"""The ingest socket and its HTTP twin. It comes after the feeds."""

from django.urls import re_path

from eewfleet.server.node import Node
from receivers.feeds.manager import FeedManager
from receivers.ingest.consumers import IngestConsumer, IngestEndpoint
from receivers.ingest.gate import IngestGate
from receivers.ingest.watch import SenderWatch
from receivers.runtime.supervision import every


def install(node: Node) -> None:
    gate = node.parts[IngestGate] = IngestGate(
        node.configuration.keyring("ingest-tokens"), node.pipeline.deliver
    )
    watch = node.parts[SenderWatch] = SenderWatch(
        node.peers, gate.tokens, node.parts[FeedManager].warning_feeds
    )
    node.configuration.follow(gate.section())
    node.pipeline.on_arrival.append(watch.note_arrival)
    node.checks.append(watch.checks)
    node.loops.append(every(1, watch.announce))
    node.socket_routes.append(re_path(r"^ws/ingest/?$", IngestConsumer.as_asgi(gate=gate)))
    node.http_routes.append(re_path(r"^api/v1/telegrams/?$", IngestEndpoint.as_asgi(gate=gate)))
