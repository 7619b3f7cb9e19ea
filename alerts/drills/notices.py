"""The notices on this process's displays, and the answers that come back."""

import asyncio
import logging
from datetime import UTC, datetime
from functools import partial
from typing import Any

import msgspec
from channels.db import database_sync_to_async
from django.contrib.auth.models import User
from django.db import DatabaseError, InterfaceError, connection, transaction

from alerts.console.identity import key_of
from alerts.displays.consumers import DisplayConsumer, Kiosk
from alerts.displays.hub import DisplayHub
from alerts.displays.messages import moment
from alerts.displays.pacing import in_slices
from alerts.models import Notice, NoticeReply
from forecasts.models import Site
from forecasts.sites.changes import change_sites, sole_writer
from forecasts.sites.spec import SiteSpec
from receivers.runtime.background import wait_until_set
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section

logger = logging.getLogger(__name__)

EXPIRY_TICK_S = 1
_NOT_ASKED = "opt_in: no current notice with this id asks this site"
_NOT_SAVED = "opt_in: not saved, because the database is busy or out of reach; try again"


class Posted(msgspec.Struct, frozen=True):
    id: int
    title: str
    body: str
    until: datetime
    groups: frozenset[str]
    site_codes: frozenset[str]
    opt_in: str

    def is_for(self, site: SiteSpec) -> bool:
        return (
            site.group in self.groups or site.code in self.site_codes or not (self.groups or self.site_codes)
        )


class _OptIn(msgspec.Struct):
    notice: int
    accept: bool


class NoticeBoard:
    def __init__(self, hub: DisplayHub) -> None:
        build = partial(msgspec.convert, type=list[Posted])
        self.section = Section("notices", [Notice], self._load, build, self._replace, Level.DEGRADED)
        self._hub = hub
        self._notices: list[Posted] = []
        self._changed = asyncio.Event()
        #: By notice and site, so that pressing again replaces an answer that still waits.
        self._unsaved: dict[tuple[int, str], tuple[bool, str, DisplayConsumer]] = {}
        self._answered = asyncio.Event()

    def describe(self, site: SiteSpec) -> list[dict[str, Any]]:
        return [
            {
                "id": notice.id,
                "title": notice.title,
                "body": notice.body,
                "until": moment(notice.until.timestamp()),
                "opt_in": {"mode": notice.opt_in, "accepted": is_opted_in(site, notice.opt_in, notice.until)}
                if notice.opt_in
                else None,
            }
            for notice in self._current()
            if notice.is_for(site)
        ]

    async def keep_displays_current(self) -> None:
        while True:
            if self._changed.is_set() or len(self._current()) < len(self._notices):
                self._changed.clear()
                self._notices = self._current()
                async for codes in in_slices(list(self._hub.displays), self._hub):
                    self._hub.refresh(codes)
            await wait_until_set(self._changed, EXPIRY_TICK_S)

    async def take_opt_in(self, display: DisplayConsumer, message: dict[str, Any]) -> None:
        """Only takes note: while a handler waits, its display's other messages do too."""
        if not display.holder or not display.may_act:
            raise ValueError("opt_in: you may not answer for this site")
        answer = msgspec.convert(message, _OptIn)
        site, holder = self._hub.site(display.site_code), display.holder
        asking = (notice.id for notice in self._current() if notice.opt_in and site and notice.is_for(site))
        if answer.notice not in asking:
            raise ValueError(_NOT_ASKED)
        author = (
            f"{key_of(holder)} {holder.name}"[:150].strip() if isinstance(holder, Kiosk) else holder.username
        )
        self._unsaved[answer.notice, display.site_code] = answer.accept, author, display
        self._answered.set()

    async def save_answers(self) -> None:
        """One at a time, so that a whole fleet answering takes one connection."""
        save = database_sync_to_async(save_reply, thread_sensitive=False)
        while True:
            while self._unsaved:
                key = next(iter(self._unsaved))
                accept, author, display = self._unsaved.pop(key)
                try:
                    await save(*key, accept, author, self._now())
                except ValueError as error:
                    await _refuse(display, str(error))
                except (DatabaseError, InterfaceError) as error:
                    logger.warning("The opt-in of site %s cannot be saved: %s", key[1], error)
                    await _refuse(display, _NOT_SAVED)
            self._answered.clear()
            await self._answered.wait()

    def _load(self) -> list[Any]:
        current = Notice.objects.filter(until__gt=self._now()).order_by("until", "id")
        return list(current.values(*Posted.__struct_fields__))

    def _replace(self, notices: list[Posted]) -> None:
        self._notices = notices
        self._changed.set()

    def _current(self) -> list[Posted]:
        return [notice for notice in self._notices if notice.until > self._now()]

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._hub.clock.now(), UTC)


def is_opted_in(site: Site | SiteSpec, mode: str, until: datetime) -> bool:
    expiry = getattr(site, f"accept_{mode}_until")
    return getattr(site, f"accept_{mode}") and (expiry is None or expiry >= until)


@transaction.atomic
def save_reply(notice_id: int, site_code: str, accept: bool, author: str, now: datetime) -> None:
    """A site's answer, as a change of its own opt-in."""
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL lock_timeout = '5s'")
    with sole_writer():
        notice = Notice.objects.filter(id=notice_id, until__gt=now).exclude(opt_in="").first()
        site = notice.sites().filter(code=site_code).first() if notice else None
        if notice is None or site is None:
            raise ValueError(_NOT_ASKED)
        reply = notice.replies.filter(site=site).first() or NoticeReply(notice=notice, site=site)
        flag, expiry = f"accept_{notice.opt_in}", f"accept_{notice.opt_in}_until"
        covered = is_opted_in(site, notice.opt_in, notice.until)
        values: dict[str, object] = {}
        if not accept:
            if covered and getattr(site, expiry) != notice.until:
                reply.displaced, reply.displaced_until = True, getattr(site, expiry)
            values = {flag: False, expiry: None}
        elif not covered:
            until = reply.displaced_until if reply.displaced else notice.until
            values = {flag: True, expiry: until and max(until, notice.until)}
        reply.displaced &= not accept
        # The change log needs only a name, and a kiosk has no account.
        change_sites(Site.objects.filter(id=site.id), values, User(username=author))
        reply.accepted, reply.author, reply.replied_at = accept, author, now
        reply.save()


async def _refuse(display: DisplayConsumer, detail: str) -> None:
    if display.holder:
        await display.send_json({"type": "error", "detail": detail})
