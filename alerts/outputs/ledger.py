"""What the outputs have done, kept on local disk and shared with the other server processes."""

import asyncio
from collections.abc import Callable, Mapping
from enum import IntEnum
from pathlib import Path

import msgspec

from alerts.outputs.rule import UNTOUCHED, Course, EventKey
from alerts.outputs.spec import OutputSpec
from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Replica
from receivers.runtime.state_file import StateFile

#: Long enough for corrections of the observed intensity, and shorter than displays show one.
COURSE_MEMORY_S = 12 * 3600
#: After this long a contact that could not be released is given up.
CONTACT_MEMORY_S = 7 * 24 * 3600
#: A fleet's changes go in one message, after the alert itself has gone out.
PUBLISH_AFTER_S = 0.02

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
    def __init__(self, peers: Peers, folder: Path, on_merged: Callable[[set[int]], None]) -> None:
        """`on_merged` is told the outputs of which a peer or a file had news."""
        self.facts = Facts()
        self.file = StateFile(
            folder / "*.ledger",
            peers.clock,
            lambda: msgspec.msgpack.encode(self.facts),
            msgspec.msgpack.Decoder(Facts).decode,
        )
        self._replica: Replica[Facts] = Replica(
            peers, "outputs.ledger", Facts, lambda facts, _: self._merge(facts), lambda: self.facts
        )
        self._on_merged = on_merged
        self._news: Facts | None = None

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
        self.file.changed()
        return contact

    def _merge(self, facts: Facts) -> None:
        changed = set()
        for output_id, courses in facts.courses.items():
            for event, course in courses.items():
                if self._merge_course(output_id, event, course):
                    changed.add(output_id)
        for key, contact in facts.contacts.items():
            if key not in self.facts.contacts or contact.at > self.facts.contacts[key].at:
                self.facts.contacts[key] = contact
                changed.update(output.id for output, _ in contact.users)
                self.file.changed()
        self._on_merged(changed)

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
        for facts in await self.file.load():
            self._merge(facts)
        # Even an empty one tells the next process that this one has run.
        self.file.changed()

    def _merge_course(self, output_id: int, event: EventKey, course: Course) -> bool:
        known = self.courses(output_id).get(event, UNTOUCHED)
        if (merged := known.merged(course)) == known:
            return False
        self.facts.courses.setdefault(output_id, {})[event] = merged
        self.file.changed()
        return True

    def _unshared(self) -> Facts:
        if self._news is None:
            self._news = Facts()
            asyncio.get_running_loop().call_later(PUBLISH_AFTER_S, self._publish, self._news)
        return self._news

    def _publish(self, news: Facts) -> None:
        self._news = None
        self._replica.publish(news)
