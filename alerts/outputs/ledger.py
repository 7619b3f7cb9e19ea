"""What the outputs have done, kept on local disk and shared with the other server processes."""

import asyncio
from collections.abc import Callable, Mapping
from enum import IntEnum
from functools import partial
from pathlib import Path

import msgspec

from alerts.outputs.rule import UNTOUCHED, EventKey, OutputSpec, Progress
from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Replica
from receivers.runtime.state_file import StateFile

#: Long enough for corrections of the observed intensity, and shorter than displays show one.
PROGRESS_MEMORY_S = 12 * 3600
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


class ContactState(msgspec.Struct, frozen=True):
    """Of two, the later is right."""

    at: float
    position: Position
    users: Users


class LedgerState(msgspec.Struct):
    #: By output. The files have it under its first name.
    progress: dict[int, dict[EventKey, Progress]] = msgspec.field(default_factory=dict, name="courses")
    contacts: dict[str, ContactState] = {}


class Ledger:
    def __init__(self, peers: Peers, folder: Path, on_merged: Callable[[set[int]], None]) -> None:
        """`on_merged` is told the outputs of which a peer or a file had news."""
        self._state = state = LedgerState()
        self.contacts = state.contacts
        encode, decode = partial(msgspec.msgpack.encode, state), msgspec.msgpack.Decoder(LedgerState).decode
        self.file = StateFile(folder / "*.ledger", peers.clock, encode, decode)
        self._replica: Replica[LedgerState] = Replica(
            peers,
            "outputs.ledger",
            LedgerState,
            lambda other, by: self._merge(other, by.skew_s),
            lambda: state,
        )
        self._clock = peers.clock
        self._on_merged = on_merged
        self._news: LedgerState | None = None

    async def load(self) -> None:
        for state in await self.file.load():
            self._merge(state)
        # The others may have asked for it before it was read.
        self._replica.publish(self._state)
        # Even an empty one tells the next process that this one has run.
        self.file.changed()

    def progress_of(self, output_id: int) -> Mapping[EventKey, Progress]:
        return self._state.progress.get(output_id) or {}

    def note(self, output_id: int, event: EventKey, progress: Progress) -> None:
        if self._merge_progress(output_id, event, progress):
            self._unpublished().progress.setdefault(output_id, {})[event] = self.progress_of(output_id)[event]

    def note_contact(self, key: str, position: Position, users: Users) -> ContactState:
        now = self._clock.now()
        if earlier := self.contacts.get(key):
            # Another machine's clock may be ahead.
            now = max(now, earlier.at + 1e-6)
        contact = self.contacts[key] = self._unpublished().contacts[key] = ContactState(now, position, users)
        self.file.changed()
        return contact

    def forget_old(self, now: float) -> None:
        for output_id, by_event in list(self._state.progress.items()):
            for event in [e for e, each in by_event.items() if now - each.last_change > PROGRESS_MEMORY_S]:
                del by_event[event]
            if not by_event:
                del self._state.progress[output_id]
        for key, contact in list(self.contacts.items()):
            if now - contact.at > (CONTACT_MEMORY_S if contact.position else PROGRESS_MEMORY_S):
                del self.contacts[key]

    def _merge(self, other: LedgerState, skew_s: float = 0) -> None:
        """Read by this process's clock, a pulse of a peer whose clock is behind would be over at once."""
        changed = set()
        for output_id, by_event in other.progress.items():
            for event, progress in by_event.items():
                if self._merge_progress(output_id, event, progress.shifted(-skew_s) if skew_s else progress):
                    changed.add(output_id)
        for key, contact in other.contacts.items():
            if key not in self.contacts or contact.at > self.contacts[key].at:
                self.contacts[key] = contact
                changed.update(output.id for output, _ in contact.users)
                self.file.changed()
        self._on_merged(changed)

    def _merge_progress(self, output_id: int, event: EventKey, progress: Progress) -> bool:
        known = self.progress_of(output_id).get(event, UNTOUCHED)
        if (merged := known.merged(progress)) == known:
            return False
        self._state.progress.setdefault(output_id, {})[event] = merged
        self.file.changed()
        return True

    def _unpublished(self) -> LedgerState:
        if self._news is None:
            self._news = LedgerState()
            asyncio.get_running_loop().call_later(PUBLISH_AFTER_S, self._publish, self._news)
        return self._news

    def _publish(self, news: LedgerState) -> None:
        self._news = None
        self._replica.publish(news)
