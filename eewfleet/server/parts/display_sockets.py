"""The sites' sockets, and who may open them."""

from django.urls import re_path

from alerts.displays.consumers import DisplayConsumer
from alerts.displays.sessions import RIGHTS_MODELS
from alerts.displays.waiting_room import WaitingRoom
from eewfleet.server.node import Node
from receivers.runtime.supervision import side_job


def install(node: Node) -> None:
    gate = node.display_gate
    node.configuration.on_change(RIGHTS_MODELS, node.sessions.doubt)
    node.loops.append(side_job(node.sessions.recheck_when_in_doubt))
    # Brackets would name the self-test's site.
    node.socket_routes.append(re_path(r"^ws/sites/(?P<code>[^/(]+)/?$", DisplayConsumer.as_asgi(gate=gate)))
    for pattern in (r"^sites/(?P<code>[^/]+)/(?:admission/)?$", r"^pair/$"):
        node.http_routes.append(re_path(pattern, WaitingRoom.as_asgi(gate=gate)))
