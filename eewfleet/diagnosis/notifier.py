"""Tells admins of faults and recoveries, from the server process: Celery may be what has failed."""

import asyncio
import fcntl
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

import msgspec

from alerts.outputs.apprise_send import NotSent
from eewfleet.diagnosis.colleagues import Colleagues
from eewfleet.diagnosis.contacts import ContactSpec, send_heartbeat
from eewfleet.diagnosis.courier import Courier, PartlySent
from eewfleet.diagnosis.outbox import Outbox
from eewfleet.diagnosis.speakers import Speakers
from eewfleet.diagnosis.tracker import Fault, News, Tracker
from eewfleet.models import Contact
from receivers.runtime.background import spawn
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.files import replace_file, try_lock
from receivers.runtime.language import Text
from receivers.runtime.peers import Peers

BEGINS_AFTER_S, ENDS_AFTER_S = 15, 120
REMINDERS_S = {Level.DEGRADED: 86400.0, Level.UNRELIABLE: 3600.0, Level.UNABLE: 3600.0}
#: A contact gets a message, a new try or a heartbeat at most this often.
PAUSE_S = 60


class _Memory(msgspec.Struct):
    """On disk, so that a restart neither repeats a fault nor swallows its recovery."""

    faults: dict[str, Fault]
    unsent: dict[str, list[News]]


class Notifier:
    """One process speaks for all of a machine's: the one that holds the lock."""

    def __init__(self, folder: Path, peers: Peers, clock: Clock) -> None:
        self.contacts: list[ContactSpec] = []
        self._folder = folder
        self._name = peers.name
        self._clock = clock
        self._colleagues = Colleagues(folder, peers)
        self._speakers = Speakers(peers)
        self._tracker = Tracker(BEGINS_AFTER_S, ENDS_AFTER_S, REMINDERS_S)
        self._lock: IO[bytes] | None = None
        self._has_lock = False
        self._outboxes: defaultdict[str, Outbox] = defaultdict(Outbox)
        self._couriers: defaultdict[ContactSpec, Courier] = defaultdict(Courier)
        self._tried_at: dict[ContactSpec, float] = {}
        self._errors: dict[str, str] = {}
        self._saving = asyncio.Lock()

    def checks(self) -> Iterator[Check]:
        for contact in self.contacts:
            if error := self._errors.get(contact.name):
                japanese = f"連絡先「{contact.name}」に送信できません（{error}）。"
                english = f'The contact "{contact.name}" cannot be reached ({error}).'
                yield Check("contact", contact.name, Level.DEGRADED, Text(japanese, english))

    def note(self, checks: list[Check]) -> None:
        is_speaker = self._is_speaker(checks)
        if not self._has_lock:
            self._colleagues.pass_on(checks)
        if is_speaker:
            self._speak([*checks, *self._colleagues.faults()])

    def _speak(self, checks: list[Check]) -> None:
        news, now = self._tracker.update(checks, self._clock.now()), time.monotonic()
        has_changed, waits_s = bool(news), {}
        for contact in self.contacts:
            if contact.purpose != Contact.HEARTBEAT:
                self._outboxes[contact.name].add(news, now)
                has_changed |= self._tell(contact, now)
                if contact.name not in self._errors:
                    waits_s[contact.name] = self._outboxes[contact.name].wait_s(now)
            elif all(check.level is not Level.UNABLE for check in checks) and self._take_turn(contact):
                spawn(self._send(contact, partial(send_heartbeat, contact)))
        self._speakers.announce(waits_s, (fault.check for fault in self._tracker.faults.values()))
        if has_changed:
            spawn(self._save())

    def _tell(self, contact: ContactSpec, now: float) -> bool:
        """Send what is this machine's to send. True if some news has turned out to be told by another."""
        outbox, is_reachable = self._outboxes[contact.name], contact.name not in self._errors
        other = self._speakers.other_for(contact.name, is_reachable)
        # Only a message shows that a contact can be reached again, so there must be one left to try.
        with_shared = other is None or not (is_reachable or outbox.has_news(with_shared=False))
        is_relieved = False
        if other and not with_shared:
            is_relieved = outbox.note_told_elsewhere(other, contact.name, now)
        if (outbox.has_news(with_shared) or self._couriers[contact].owed) and self._take_turn(contact):
            spawn(self._send_news(contact, outbox.news(with_shared), now, with_shared))
        return is_relieved

    def _take_turn(self, contact: ContactSpec) -> bool:
        if is_due := time.monotonic() - self._tried_at.get(contact, -PAUSE_S) >= PAUSE_S:
            self._tried_at[contact] = time.monotonic()
        return is_due

    async def _send_news(self, contact: ContactSpec, news: list[News], at: float, with_shared: bool) -> None:
        courier = self._couriers[contact]
        if await self._send(contact, partial(courier.send, contact, news, self._tracker.worst())):
            self._outboxes[contact.name].note_sent(at, with_shared)
            await self._save()

    async def _send(self, contact: ContactSpec, send: Callable[[], None]) -> bool:
        """True if anybody has it."""
        try:
            await asyncio.to_thread(send)
        except NotSent as error:
            self._errors[contact.name] = str(error)
            return isinstance(error, PartlySent)
        except Exception as error:
            # Its own words might quote the URL.
            self._errors[contact.name] = type(error).__name__
        else:
            self._errors.pop(contact.name, None)
        return contact.name not in self._errors

    def _is_speaker(self, checks: list[Check]) -> bool:
        try:
            self._take_lock({check.subject.encode() for check in checks if check.kind == "process"})
        except OSError:
            return True  # With a broken disk, saying it twice beats not saying it.
        return self._has_lock

    def _take_lock(self, silent: set[bytes]) -> None:
        """A frozen process never lets go of it, so the file, which names its holder, is made anew."""
        path = self._folder / "speaker.lock"
        with suppress(FileNotFoundError):
            if silent and path.read_bytes() in silent:
                path.unlink()
        if self._lock and not os.fstat(self._lock.fileno()).st_nlink:
            self._lock.close()
            self._lock, self._has_lock = None, False
        self._lock = self._lock or path.open("ab", buffering=0)
        if not self._has_lock and try_lock(self._lock.fileno(), fcntl.LOCK_EX):
            self._has_lock = True
            self._recall()
            self._lock.truncate(0)
            self._lock.write(self._name.encode())

    def _recall(self) -> None:
        with suppress(OSError, msgspec.DecodeError):
            memory = msgspec.json.decode((self._folder / "faults.json").read_bytes(), type=_Memory)
            self._tracker.faults = memory.faults
            self._outboxes.clear()
            for name, news in memory.unsent.items():
                self._outboxes[name].add(news, time.monotonic())

    async def _save(self) -> None:
        async with self._saving:
            unsent = {contact.name: self._outboxes[contact.name].news() for contact in self.contacts}
            content = msgspec.json.encode(_Memory(self._tracker.faults, unsent))
            with suppress(OSError):
                await asyncio.to_thread(replace_file, self._folder / "faults.json", content)
