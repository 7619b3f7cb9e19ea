"""Tells admins of faults and recoveries, from the server process: Celery may be what has failed."""

import asyncio
import fcntl
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

import msgspec

from alerts.outputs.apprise_send import NotSent
from eewfleet.diagnosis.contacts import ContactSpec, send_heartbeat, send_news
from eewfleet.diagnosis.tracker import Fault, News, Tracker
from eewfleet.models import Contact
from receivers.background import spawn
from receivers.checks import Check, Level
from receivers.clock import Clock
from receivers.files import replace_file
from receivers.peers import SILENCE_S, Peers

BEGINS_AFTER_S, ENDS_AFTER_S = 15, 120
REMINDERS_S = {Level.DEGRADED: 86400.0, Level.UNRELIABLE: 3600.0, Level.UNABLE: 3600.0}
#: A contact gets a message, a new try or a heartbeat at most this often.
PAUSE_S = 60
MAX_UNSENT = 20_000
#: Every machine sees these alike, so only one tells of them.
_SHARED_KINDS = frozenset({"celery", "display", "feed", "feeds", "link_test", "output", "sensor", "sites"})


class _Memory(msgspec.Struct):
    """On disk, so that a restart neither repeats a fault nor swallows its recovery."""

    faults: dict[str, Fault]
    unsent: dict[str, list[News]]


class Notifier:
    """One process speaks for a machine: the one that holds the lock."""

    def __init__(self, folder: Path, peers: Peers, clock: Clock) -> None:
        self.contacts: list[ContactSpec] = []
        self._folder = folder
        self._peers = peers
        self._clock = clock
        self._tracker = Tracker(BEGINS_AFTER_S, ENDS_AFTER_S, REMINDERS_S)
        self._lock: IO[bytes] | None = None
        self._unsent: dict[str, list[News]] = {}
        self._tried_at: dict[ContactSpec, float] = {}
        self._errors: dict[str, str] = {}
        self._senior_heard_at = -float("inf")
        self._saving = asyncio.Lock()
        peers.subscribe("speaker", self._hear_speaker)

    def checks(self) -> Iterator[Check]:
        for contact in self.contacts:
            if error := self._errors.get(contact.name):
                japanese = f"連絡先「{contact.name}」に送信できません（{error}）。"
                english = f'The contact "{contact.name}" cannot be reached ({error}).'
                yield Check("contact", contact.name, Level.DEGRADED, japanese, english)

    def note(self, checks: list[Check]) -> None:
        if not self._is_speaker():
            return
        self._peers.publish("speaker", None)
        news = self._tracker.update(checks, self._clock.now())
        has_senior = time.monotonic() - self._senior_heard_at < SILENCE_S
        ours = [item for item in news if not (has_senior and item.check.kind in _SHARED_KINDS)]
        able = all(check.level is not Level.UNABLE for check in checks)
        for contact in self.contacts:
            if contact.purpose == Contact.HEARTBEAT:
                if able:
                    self._try(contact, partial(send_heartbeat, contact), 0)
            elif unsent := [*self._unsent.get(contact.name, ()), *ours][:MAX_UNSENT]:
                self._unsent[contact.name] = unsent
                self._try(contact, partial(send_news, contact, unsent), len(unsent))
        if news:
            spawn(self._save())

    def _try(self, contact: ContactSpec, send: Callable[[], None], count: int) -> None:
        if time.monotonic() - self._tried_at.get(contact, -PAUSE_S) >= PAUSE_S:
            self._tried_at[contact] = time.monotonic()
            spawn(self._send(contact, send, count))

    async def _send(self, contact: ContactSpec, send: Callable[[], None], count: int) -> None:
        try:
            await asyncio.to_thread(send)
        except NotSent as error:
            self._errors[contact.name] = str(error)
            return
        self._errors.pop(contact.name, None)
        if count:
            self._unsent[contact.name] = self._unsent[contact.name][count:]
            await self._save()

    def _hear_speaker(self, sender: str, content: None) -> None:
        if sender < self._peers.name:
            self._senior_heard_at = time.monotonic()

    def _is_speaker(self) -> bool:
        if self._lock is None:
            try:
                lock = (self._folder / "speaker.lock").open("ab")
            except OSError:
                return True  # With a broken disk, saying it twice beats not saying it.
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock.close()
                return False
            self._lock = lock
            with suppress(OSError, msgspec.DecodeError):
                memory = msgspec.json.decode((self._folder / "faults.json").read_bytes(), type=_Memory)
                self._tracker.faults, self._unsent = memory.faults, memory.unsent
        return True

    async def _save(self) -> None:
        async with self._saving:
            names = {contact.name for contact in self.contacts}
            unsent = {name: news for name, news in self._unsent.items() if name in names}
            content = msgspec.json.encode(_Memory(self._tracker.faults, unsent))
            with suppress(OSError):
                await asyncio.to_thread(replace_file, self._folder / "faults.json", content)
