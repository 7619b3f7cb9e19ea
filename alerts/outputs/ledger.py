"""What the outputs have done, kept on local disk and shared with the other server processes."""

import asyncio
import logging
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

import msgspec

from alerts.outputs.rule import UNTOUCHED, Course, EventKey
from alerts.outputs.spec import OutputSpec
from receivers.runtime.background import spawn
from receivers.runtime.files import replace_file

logger = logging.getLogger(__name__)

#: Long enough for corrections of the observed intensity, and shorter than displays show one.
COURSE_MEMORY_S = 12 * 3600
#: After this long a contact that could not be released is given up.
CONTACT_MEMORY_S = 7 * 24 * 3600
RETRY_AFTER_S = 1
LAST_WRITE_LIMIT_S = 2

#: Whom a contact was closed for. Whole outputs, so that it can be released after they are gone.
Users = tuple[tuple[OutputSpec, EventKey], ...]


class Position(IntEnum):
    OPEN = 0
    #: A write is under way, or went unanswered.
    UNSURE = 1
    CLOSED = 2


class Contact(msgspec.Struct, frozen=True):
    """Of two, the later is right."""

    at: float
    position: Position
    users: Users


class Facts(msgspec.Struct):
    #: By output.
    courses: dict[int, dict[EventKey, Course]] = {}
    contacts: dict[str, Contact] = {}


class Ledger:
    """Each process writes its own file, and on starting takes over whatever files it finds."""

    def __init__(self, folder: Path) -> None:
        self.facts = Facts()
        #: Whether an earlier process has run from this folder.
        self.inherited = False
        #: Why the last write failed; None when it did not.
        self.error: str | None = None
        #: Called when there is news after `take_news`.
        self.on_news: Callable[[], object] = lambda: None
        self._file = folder / f"{secrets.token_hex(8)}.ledger"
        self._taken_over: dict[Path, int] = {}
        self._news: Facts | None = None
        self._unsaved = asyncio.Event()
        # The last write, on stopping, may begin while another is under way. Both take the latest content.
        self._writing = threading.Lock()
        self._content = b""

    def courses(self, output_id: int) -> Mapping[EventKey, Course]:
        return self.facts.courses.get(output_id) or {}

    def note(self, output_id: int, event: EventKey, course: Course) -> None:
        if self._merge_course(output_id, event, course):
            self._unshared().courses.setdefault(output_id, {})[event] = self.facts.courses[output_id][event]

    def note_contact(self, key: str, position: Position, users: Users, now: float) -> Contact:
        if earlier := self.facts.contacts.get(key):
            # Another machine's clock may be ahead.
            now = max(now, earlier.at + 1e-6)
        contact = self.facts.contacts[key] = self._unshared().contacts[key] = Contact(now, position, users)
        self._unsaved.set()
        return contact

    def take_news(self) -> Facts | None:
        news, self._news = self._news, None
        return news

    def merge(self, facts: Facts) -> set[int]:
        """Returns the outputs of which something was new."""
        changed = set()
        for output_id, courses in facts.courses.items():
            for event, course in courses.items():
                if self._merge_course(output_id, event, course):
                    changed.add(output_id)
        for key, contact in facts.contacts.items():
            if key not in self.facts.contacts or contact.at > self.facts.contacts[key].at:
                self.facts.contacts[key] = contact
                changed.update(output.id for output, _ in contact.users)
                self._unsaved.set()
        return changed

    def forget_old(self, now: float) -> None:
        for output_id, courses in list(self.facts.courses.items()):
            for event in [e for e, course in courses.items() if now - course.last_change > COURSE_MEMORY_S]:
                del courses[event]
            if not courses:
                del self.facts.courses[output_id]
        for key, contact in list(self.facts.contacts.items()):
            if now - contact.at > (CONTACT_MEMORY_S if contact.position else COURSE_MEMORY_S):
                del self.facts.contacts[key]

    async def load(self) -> None:
        for facts in await asyncio.to_thread(self._read):
            self.merge(facts)
        self._unsaved.set()

    async def keep_saved(self) -> None:
        pause_s, is_writing = 0.0, False
        try:
            while True:
                await self._unsaved.wait()
                await asyncio.sleep(pause_s)
                self._unsaved.clear()
                started = time.perf_counter()
                self._content, is_writing = msgspec.msgpack.encode(self.facts), True
                # A large ledger lets the alert go first, and gets a twentieth of the event loop at most.
                pause_s = 20 * (time.perf_counter() - started)
                await asyncio.to_thread(self._write)
                is_writing = False
                if self.error:
                    self._unsaved.set()
                    pause_s = RETRY_AFTER_S
        except asyncio.CancelledError:
            # A write that was under way has been called off, or is unfinished.
            if is_writing or self._unsaved.is_set():
                self._content = msgspec.msgpack.encode(self.facts)
                await asyncio.wait([spawn(asyncio.to_thread(self._write))], timeout=LAST_WRITE_LIMIT_S)
            raise

    def _merge_course(self, output_id: int, event: EventKey, course: Course) -> bool:
        known = self.courses(output_id).get(event, UNTOUCHED)
        if (merged := known.merged(course)) == known:
            return False
        self.facts.courses.setdefault(output_id, {})[event] = merged
        self._unsaved.set()
        return True

    def _unshared(self) -> Facts:
        if self._news is None:
            self._news = Facts()
            self.on_news()
        return self._news

    def _read(self) -> list[Facts]:
        found = []
        for path in self._file.parent.glob("*.ledger"):
            self.inherited = True
            try:
                self._taken_over[path] = path.stat().st_mtime_ns
                found.append(msgspec.msgpack.decode(path.read_bytes(), type=Facts))
            except FileNotFoundError:
                pass
            except (OSError, msgspec.DecodeError) as error:
                logger.error("The outputs' ledger %s cannot be read: %s", path.name, error)
        return found

    def _write(self) -> None:
        try:
            with self._writing:
                replace_file(self._file, self._content)
        except OSError as error:
            if self.error is None:
                logger.error("The outputs' ledger in %s cannot be written: %s", self._file.parent, error)
            self.error = error.strerror or str(error)
            return
        self.error = None
        while self._taken_over:
            path, read_version = self._taken_over.popitem()
            # If its process still runs, that writes it anew with its next change.
            with suppress(OSError):
                if path.stat().st_mtime_ns == read_version:
                    path.unlink()
