"""One contact of a device: who wants it closed, where the ledger has it, and what it therefore needs."""

from dataclasses import dataclass, field
from typing import NamedTuple

from alerts.outputs.kinds.device import DeviceError
from alerts.outputs.ledger import ContactState, Ledger, Position, Users
from alerts.outputs.rule import EventKey, OutputSpec, Reach

#: One odd reading may only be a peer's write that has not been heard of yet.
READINGS_TO_BELIEVE = 2


class Want(NamedTuple):
    output: OutputSpec
    due: dict[EventKey, Reach]
    holding: list[EventKey]
    #: Who asked for a trial.
    by: str = ""
    #: An alert that it is holding for is still on this process's screens.
    is_shown: bool = True


@dataclass(slots=True)
class Channel:
    name: str
    ledger: Ledger
    key: str
    #: The first output that named it.
    output: OutputSpec
    #: It has not been seen open since this process closed it, or started after an earlier one.
    may_be_ours: bool
    wants: dict[int, Want] = field(default_factory=dict)
    #: What this process last put in the ledger.
    written: ContactState | None = None
    #: To be closed, to be opened, or None.
    need: bool | None = None
    needed_since: float = 0.0
    failures: int = 0
    retry_at: float = 0.0
    odd_readings: int = 0
    out_of_touch: bool = False
    #: When a request for it last went unanswered; 0 after an answer. Its neighbours then go before it.
    unanswered_at: float = 0.0
    #: Why the last write was answered with a failure. A read that works says nothing about that.
    refusal: DeviceError | None = None

    @property
    def contact(self) -> ContactState | None:
        return self.ledger.contacts.get(self.key)

    @property
    def position(self) -> Position:
        return self.contact.position if self.contact else Position.OPEN

    @property
    def is_due(self) -> bool:
        return any(want.due for want in self.wants.values())

    def note(self, position: Position, users: Users) -> ContactState:
        self.written = self.ledger.note_contact(self.key, position, users)
        return self.written

    def present_need(self) -> bool | None:
        contact, wants = self.contact, self.wants.values()
        if not wants:
            return False if contact and contact.position else None
        if self.is_due or contact is None or contact.position is Position.UNSURE:
            return True
        if all(want.output.rule.pulse_s is not None for want in wants):
            # Whatever has opened it, a second pulse would start an announcement again.
            return None
        if contact.position is Position.CLOSED:
            # A device that restarts forgets its contacts. A peer's alert may have been cancelled instead.
            has_forgotten = self.odd_readings >= READINGS_TO_BELIEVE and any(want.is_shown for want in wants)
            return True if has_forgotten else None
        # A peer whose clock is ahead has released it for good. So has this process, once its alert is over.
        may_close_again = contact is self.written and any(want.is_shown for want in wants)
        released = set() if may_close_again else {event for _, event in contact.users}
        return None if all(released.issuperset(want.holding) for want in wants) else True

    def note_need(self, need: bool | None, now: float) -> None:
        if need is not self.need:
            self.need, self.needed_since, self.failures, self.retry_at = need, now, 0, 0.0

    def users_with(self, wants: list[Want]) -> Users:
        """Whom it is closed for, once it has been closed for these."""
        contact = self.contact
        earlier = contact.users if contact and contact.position else ()
        users = {(output.id, event): (output, event) for output, event in earlier}
        for want in wants:
            users |= {(want.output.id, event): (want.output, event) for event in (*want.due, *want.holding)}
        return tuple(users.values())

    def take_reading(self, on: bool | None) -> None:
        position = self.position
        if on is None:
            forgot = self.out_of_touch and position is Position.CLOSED
            self.odd_readings = READINGS_TO_BELIEVE if forgot else 0
        else:
            odd = position is (Position.OPEN if on else Position.CLOSED)
            self.odd_readings = self.odd_readings + 1 if odd else 0
        if self.out_of_touch:
            self.out_of_touch, self.retry_at = False, 0.0
        self.may_be_ours &= bool(on)
