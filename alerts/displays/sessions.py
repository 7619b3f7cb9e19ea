"""Sockets opened by people who are signed in."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from channels.db import database_sync_to_async
from django.conf import settings
from django.contrib.auth import get_user
from django.contrib.auth.models import Group, User
from django.contrib.sessions.models import Session
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest
from django.http.cookie import parse_cookie

from forecasts.models import Site, SiteGrant
from receivers.runtime.keyring import header

logger = logging.getLogger(__name__)

ACT_AT_SITE = "alerts.act_at_site"
RECHECK_PAUSE_S = 1
#: A change in one of these may change what somebody may see or do.
RIGHTS_MODELS = (
    User,
    User.groups.through,
    User.user_permissions.through,
    Group.permissions.through,
    Session,
    SiteGrant,
    Site,
)


@dataclass(frozen=True, slots=True)
class Viewer:
    user_id: int
    username: str
    #: The codes of the sites that the user may see; None for all.
    sites: frozenset[str] | None
    permissions: frozenset[str]

    def may_see(self, site_code: str) -> bool:
        return self.sites is None or site_code in self.sites

    def may_act_at(self, site_code: str) -> bool:
        """Safety staff and admins may answer and confirm; an auditor changes nothing."""
        return self.may_see(site_code) and ACT_AT_SITE in self.permissions


def cookies(scope: Mapping[str, Any]) -> dict[str, str]:
    """None from another site's page: a browser sends its cookies on a socket whoever opens it."""
    origin = header(scope, b"origin")
    try:
        own_page = (
            urlsplit(origin).netloc == header(scope, b"host") or origin in settings.CSRF_TRUSTED_ORIGINS
        )
    except ValueError:
        own_page = False
    # Only a browser can be tricked, and a browser always names the origin of a socket.
    return parse_cookie(header(scope, b"cookie")) if own_page or not origin else {}


class Sessions:
    """Admits session sockets, and closes them when what their user may see or do changes."""

    def __init__(self) -> None:
        self._watchers: dict[Callable[[], None], tuple[str, Viewer]] = {}
        self._in_doubt = asyncio.Event()

    async def admit(self, scope: Mapping[str, Any], revoked: Callable[[], None]) -> Viewer | None:
        key = cookies(scope).get(settings.SESSION_COOKIE_NAME)
        try:
            viewer = await _viewer_of(key) if key else None
        except (DatabaseError, InterfaceError) as error:
            logger.warning("A session cannot be checked: %s", error)
            return None
        if key and viewer:
            self._watchers[revoked] = key, viewer
        return viewer

    def release(self, revoked: Callable[[], None]) -> None:
        self._watchers.pop(revoked, None)

    def doubt(self) -> None:
        """Somebody's rights may have changed."""
        self._in_doubt.set()

    async def recheck_when_in_doubt(self) -> None:
        # A failure may have cut the last check short.
        self.doubt()
        while True:
            await self._in_doubt.wait()
            self._in_doubt.clear()
            try:
                await self._recheck()
            except (DatabaseError, InterfaceError):
                # An outage must not take away a screen that works.
                self._in_doubt.set()
            await asyncio.sleep(RECHECK_PAUSE_S)

    async def _recheck(self) -> None:
        viewers: dict[str, Viewer | None] = {}
        for revoked, (key, admitted) in list(self._watchers.items()):
            if key not in viewers:
                viewers[key] = await _viewer_of(key)
            if viewers[key] != admitted and revoked in self._watchers:
                self.release(revoked)
                revoked()


@database_sync_to_async
def _viewer_of(session_key: str) -> Viewer | None:
    request = HttpRequest()
    request.session = import_module(settings.SESSION_ENGINE).SessionStore(session_key)
    user: Any = get_user(request)
    if not user.is_active:
        return None
    codes = Site.objects.visible_to(user).values_list("code", flat=True)
    sites = None if user.has_perm("forecasts.view_site") else frozenset(codes)
    return Viewer(user.pk, user.get_username(), sites, frozenset(user.get_all_permissions()))
