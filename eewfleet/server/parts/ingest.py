"""The ingest socket and its HTTP twin."""

from django.conf import settings
from django.urls import re_path

from eewfleet.server.node import Node
from receivers.feeds.manager import FeedManager
from receivers.ingest.consumers import IngestConsumer
from receivers.ingest.gate import IngestGate
from receivers.ingest.http import IngestEndpoint
from receivers.ingest.watch import SenderWatch
from receivers.models import IngestToken
from receivers.runtime.configuration import Section
from receivers.runtime.keyring import Keyring
from receivers.runtime.supervision import every


def install(node: Node) -> None:
    tokens: Keyring[str] = node.configuration.keyring("ingest-tokens")
    gate = node.parts[IngestGate] = IngestGate(tokens, node.pipeline.deliver)
    node.configuration.follow(Section("ingest-tokens", [IngestToken], _load, dict, tokens.replace))
    node.socket_routes.append(re_path(r"^ws/ingest/?$", IngestConsumer.as_asgi(gate=gate)))
    node.http_routes.append(re_path(r"^api/v1/telegrams/?$", IngestEndpoint.as_asgi(gate=gate)))

    def needs_sender() -> bool:
        return settings.NEEDS_A_SOURCE and not any(feed.warns for feed in node.parts[FeedManager].statuses())

    watch = node.parts[SenderWatch] = SenderWatch(node.peers, tokens, needs_sender)
    node.loops.append(every(1, watch.announce))
    node.pipeline.on_arrival.append(watch.note_arrival)
    node.checks.append(watch.checks)


def _load() -> dict[str, str]:
    return dict(IngestToken.objects.filter(revoked_at=None).values_list("digest", "name"))
