"""The sites' sockets, and who may open them."""

from typing import Any

from django.contrib.auth.models import Group, User
from django.contrib.sessions.models import Session
from django.urls import re_path

from alerts.console.presence import Presence
from alerts.displays.consumers import DisplayConsumer, Kiosk
from alerts.displays.waiting_room import WaitingRoom
from alerts.models import DisplayToken
from eewfleet.server.node import Node
from forecasts.models import Site, SiteGrant
from receivers.runtime.configuration import Section
from receivers.runtime.supervision import side_job

_WHAT_USERS_MAY_DO = (
    User,
    User.groups.through,
    User.user_permissions.through,
    Group.permissions.through,
    Session,
    SiteGrant,
    Site,
)


def install(node: Node) -> None:
    gate = node.display_gate

    def apply(kiosks: dict[str, Kiosk]) -> None:
        node.parts[Presence].replace_kiosks(kiosks.values())
        gate.tokens.replace(kiosks)

    node.configuration.follow(Section("display-tokens", [DisplayToken, Site], _load, _build, apply))
    node.configuration.on_change(_WHAT_USERS_MAY_DO, node.sessions.doubt)
    node.loops.append(side_job(node.sessions.recheck_when_in_doubt))
    # Brackets would name the self-test's site.
    node.socket_routes.append(re_path(r"^ws/sites/(?P<code>[^/(]+)/?$", DisplayConsumer.as_asgi(gate=gate)))
    for pattern in (r"^sites/(?P<code>[^/]+)/(?:admission/)?$", r"^pair/$"):
        node.http_routes.append(re_path(pattern, WaitingRoom.as_asgi(gate=gate)))


def _load() -> dict[str, Any]:
    tokens = DisplayToken.objects.filter(revoked_at=None, site__retired_at=None).order_by("id")
    return {digest: kiosk for digest, *kiosk in tokens.values_list("digest", "id", "site__code", "name")}


def _build(content: dict[str, Any]) -> dict[str, Kiosk]:
    return {digest: Kiosk(*kiosk) for digest, kiosk in content.items()}
