"""Tells admins of faults and recoveries, from the server process: Celery may be what has failed.

Every process follows the faults of all. The oldest writes the news into the log that they share, and for
each contact the oldest that can reach it sends what is unsent. So any other can take over at any moment.
"""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from alerts.outputs.apprise_send import NotSent
from eewfleet.diagnosis.contacts import ContactSpec, load_contacts, send_heartbeat, send_news
from eewfleet.diagnosis.notification_log import SHARED_KINDS, Notification, NotificationLog, on_machine
from eewfleet.diagnosis.tracker import News, Tracker, Turn, key_of
from eewfleet.models import Contact
from receivers.runtime.background import spawn
from receivers.runtime.checks import Check, Level
from receivers.runtime.configuration import Section
from receivers.runtime.language import Text
from receivers.runtime.ownership import Ownership
from receivers.runtime.peers import Peers, host_of
from receivers.runtime.replicas import Heard, Statuses

BEGINS_AFTER_S, ENDS_AFTER_S = 15, 120
REMINDERS_S = {Level.DEGRADED: 86400.0, Level.UNRELIABLE: 3600.0, Level.UNABLE: 3600.0}
#: A contact gets a message, a new try or a heartbeat at most this often.
PAUSE_S = 60
#: A process sends no heartbeat until it is this old: one that keeps crashing sooner can tell of nothing.
SETTLED_S = BEGINS_AFTER_S
#: A message that takes this long is stuck, though nothing has failed.
STUCK_S = 300
#: How often a process says what its faults are, and for how long the others go by that.
ANNOUNCE_EVERY_S, VALID_S = 3, 12

_NEWS, _CONTACT = "news", "contact "
#: The place in the line for a contact, which is 0 until a message fails, and when the process started.
Rank = tuple[int, float]


@dataclass
class _Attempts:
    last_at: float = -inf
    is_under_way: bool = False
    fault: Check | None = None
    place: int = 0
    #: What it tries with when nothing else is left to send.
    trial: Notification | None = None


class Notifier:
    def __init__(self, data_dir: Path, peers: Peers) -> None:
        self.contacts: list[ContactSpec] = []
        self._peers, self._clock, self._host = peers, peers.clock, host_of(peers.name)
        self._tracker = Tracker(BEGINS_AFTER_S, ENDS_AFTER_S, REMINDERS_S)
        self.log = NotificationLog(data_dir, peers, self._tracker)
        self._started_at = self._clock.now()
        self._settled_at = self._clock.monotonic() + SETTLED_S
        self._announced_at = -inf
        self._attempts: defaultdict[str, _Attempts] = defaultdict(_Attempts)
        self._faults: list[Check] = []
        self._had_at: dict[str, float] = {}
        self._others: dict[str, Heard[list[Check]]] = {}
        self._statuses = Statuses(peers, "faults", list[Check], self._own_status, VALID_S)
        self._ownership: Ownership[Rank] = Ownership(peers, "contacts", Rank, self._claims)

    def section(self) -> Section:
        def apply(rows: list[Any]) -> None:
            self.contacts = [ContactSpec(*row) for row in rows]

        return Section("contacts", [Contact], load_contacts, list, apply, Level.DEGRADED)

    def checks(self) -> Iterator[Check]:
        yield from self.log.file.checks()
        yield from filter(None, (self._attempts[contact.name].fault for contact in self.contacts))

    def note(self, checks: list[Check]) -> None:
        """Takes each round of this process's checks."""
        self._faults = [check for check in checks if check.level]
        if self._clock.monotonic() - self._announced_at >= ANNOUNCE_EVERY_S:
            self._announced_at = self._clock.monotonic()
            self._statuses.announce()
            self.log.forget_old(self._contact_names())
        self._hear_others()
        news = self._tracker.due(self._all_faults(), self._clock.now())
        if news and self._owner(_NEWS) == self._peers.name:
            self.log.add(news, self._contact_names())
        for contact in self.contacts:
            (self._beat if contact.purpose == Contact.HEARTBEAT else self._tell)(contact)
        # Last, so that a process whose rounds fail is not counted on.
        self._ownership.announce()

    def _own_status(self) -> list[Check]:
        """Every process knows of every display, and they can be thousands."""
        return [check for check in self._faults if check.kind != "display"]

    def _hear_others(self) -> None:
        """A fault has not ended because its process is out of reach, unless this one can see for itself."""
        now, heard = self._clock.monotonic(), self._statuses.heard()
        silent = {check.subject for check in self._faults if check.kind == "process"}
        for name, (faults, at, _) in self._others.items():
            if name in silent or (host_of(name) != self._host and not self._peers.hears_everyone):
                at = now
            # A process is missed a moment before it is named, or Redis is missed.
            if name not in heard and now - at < VALID_S:
                unseen = [check for check in faults if key_of(on_machine(check, name)) not in self._had_at]
                heard[name] = Heard(unseen, at, 0)
        self._others = heard

    def _all_faults(self) -> Iterator[Check]:
        """A fault names its process, unless it is clear whose it is."""
        me, now = self._peers.name, self._clock.monotonic()
        # Of a fault that this process has too, the others are heard to recover a little later.
        self._had_at = {key: at for key, at in self._had_at.items() if now - at < VALID_S}
        self._had_at |= {key_of(on_machine(check, me)): now for check in self._faults}
        is_alone = all(host_of(name) == self._host for name in self._others)
        by_process = {me: self._faults} | {name: each.status for name, each in self._others.items()}
        for name, faults in by_process.items():
            for check in (on_machine(check, name) for check in faults):
                is_clear = key_of(check) in self._had_at and (is_alone or check.kind in SHARED_KINDS)
                yield check if is_clear else replace(check, text=check.text + f" ({name})")

    def _claims(self) -> dict[str, Rank]:
        """One that has not read the contacts claims nothing."""
        claims = {}
        for contact in self.contacts:
            if contact.purpose == Contact.HEARTBEAT:
                claims[f"heartbeat {self._host}"] = 0, self._started_at
            else:
                claims[_NEWS] = 0, self._started_at
                claims[_CONTACT + contact.name] = self._attempts[contact.name].place, self._started_at
        return claims

    def _owner(self, key: str) -> str | None:
        ranks = self._ownership.claims(key)
        if own := self._claims().get(key):
            ranks[self._peers.name] = own
        return next(iter(self._ownership.line_up(key, ranks)), None)

    def _contact_names(self) -> set[str]:
        """The others' too, whose settings may be newer."""
        keys = set(self._claims()).union(*(each.status for each in self._ownership.heard().values()))
        return {key.removeprefix(_CONTACT) for key in keys if key.startswith(_CONTACT)}

    def _beat(self, contact: ContactSpec) -> None:
        """Each machine sends its own."""
        here = [each.status for name, each in self._statuses.heard().items() if host_of(name) == self._host]
        is_able = all(check.level is not Level.UNABLE for faults in (self._faults, *here) for check in faults)
        if self._owner(f"heartbeat {self._host}") != self._peers.name:
            self._attempts[contact.name].fault = None
        elif is_able and self._clock.monotonic() >= self._settled_at:
            self._try(contact.name, partial(asyncio.to_thread, send_heartbeat, contact))

    def _tell(self, contact: ContactSpec) -> None:
        attempts, owner = self._attempts[contact.name], self._owner(_CONTACT + contact.name) or ""
        if unsent := self.log.unsent(contact.name):
            if owner == self._peers.name:
                self._try(contact.name, partial(self._send_unsent, contact, unsent))
        elif not attempts.fault or (owner != self._peers.name and host_of(owner) == self._host):
            # Whether this machine can reach it is for that process to say.
            attempts.fault, attempts.place, attempts.trial = None, 0, None
        else:
            # Another machine has sent it all, but only a message shows that this one can again.
            news = News(Turn.GOES_ON, attempts.fault, self._clock.now())
            attempts.trial = attempts.trial or Notification(news, news.at, set())
            self._try(contact.name, partial(self._send, contact, [attempts.trial]))

    async def _send_unsent(self, contact: ContactSpec, unsent: list[Notification]) -> None:
        """What only some addresses lack goes first."""
        owed = [each for each in unsent if contact.name in each.reached]
        new = [each for each in unsent if contact.name not in each.reached]
        try:
            if owed and new:
                # It is given up if the new gets through: older news after that would read as the latest.
                with suppress(NotSent):
                    await self._send(contact, owed)
                    self.log.note_sent(contact.name, owed)
            await self._send(contact, new or owed)
        except NotSent:
            self.log.publish([each for each in unsent if contact.name in each.reached])
            raise
        self.log.note_sent(contact.name, unsent)

    async def _send(self, contact: ContactSpec, entries: list[Notification]) -> None:
        reached = set.intersection(*(each.reached.get(contact.name, set()) for each in entries))
        news = [each.news for each in entries]
        try:
            await asyncio.to_thread(send_news, contact, news, self._tracker.worst(), reached)
        except NotSent:
            for each in entries if reached else ():
                each.reached.setdefault(contact.name, set()).update(reached)
            raise

    def _try(self, name: str, send: Callable[[], Awaitable[None]]) -> None:
        attempts, now = self._attempts[name], self._clock.monotonic()

        async def attempt() -> None:
            try:
                await asyncio.wait_for(send(), STUCK_S)
                attempts.fault, attempts.place, attempts.trial = None, 0, None
            except Exception as error:
                # To the back of the line, so that each process has its try.
                places = [place for place, _ in self._ownership.claims(_CONTACT + name).values()]
                attempts.fault, attempts.place = _unreachable(name, error), max(places, default=0) + 1
            attempts.is_under_way = False

        if now - attempts.last_at >= PAUSE_S and not attempts.is_under_way:
            attempts.last_at, attempts.is_under_way = now, True
            spawn(attempt())


def _unreachable(contact: str, error: Exception) -> Check:
    # Another error's own words might quote the URL.
    cause = str(error) if isinstance(error, NotSent) else type(error).__name__
    text = Text(
        f"連絡先「{contact}」に送信できません（{cause}）。",
        f'The contact "{contact}" cannot be reached ({cause}).',
    )
    return Check("contact", contact, Level.DEGRADED, text)
