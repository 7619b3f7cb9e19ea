"""What comes back from the displays, on its way through the journal to the history."""

from datetime import UTC, datetime, timedelta
from typing import ClassVar

import msgspec

from alerts.models import Answer, Delivery, DisplayChange, Handling, ServerRun
from receivers.journal.entries import Entry

#: A display that is connected to two servers answers to both within this time.
_SAME_ANSWER = timedelta(seconds=10)


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


class Confirmation(msgspec.Struct, array_like=True, gc=False):
    site_id: int | None
    mode: str
    event_id: str
    revision: int
    stage: str
    display: str
    display_name: str
    issued_at: float
    decided_at: float
    shown_at: float
    sounded: bool


class DeliveriesEntry(Entry):
    kind: ClassVar[str] = "deliveries"

    confirmations: list[Confirmation]

    def archive(self) -> None:
        rows = []
        for confirmation in self.confirmations:
            values = msgspec.structs.asdict(confirmation)
            times = {name: _time(values[name]) for name in ("issued_at", "decided_at", "shown_at")}
            rows.append(Delivery(**values | times))
        Delivery.objects.bulk_create(rows, batch_size=2000, ignore_conflicts=True)


class AnswerEntry(Entry):
    kind: ClassVar[str] = "answer"

    site_id: int | None
    mode: str
    event_id: str
    status: str
    note: str
    author: str
    at: float

    def archive(self) -> None:
        at = _time(self.at)
        subject = {"site_id": self.site_id, "mode": self.mode, "event_id": self.event_id}
        word = {"status": self.status, "note": self.note, "author": self.author}
        nearby = Answer.objects.filter(**subject, answered_at__range=(at - _SAME_ANSWER, at + _SAME_ANSWER))
        handled = Handling.objects.filter(**subject, handled_at__range=(at - _SAME_ANSWER, at))
        if nearby.order_by("answered_at").values(*word).last() != word or handled.exists():
            Answer.objects.create(**subject, **word, answered_at=at)


class HandlingEntry(Entry):
    kind: ClassVar[str] = "handling"

    site_id: int | None
    mode: str
    event_id: str
    author: str
    at: float

    def archive(self) -> None:
        values = msgspec.structs.asdict(self)
        Handling.objects.create(handled_at=_time(values.pop("at")), **values)


class PresenceEntry(Entry):
    kind: ClassVar[str] = "presence"

    server: str
    at: float
    #: The site's id, the display, its state, and since when.
    changes: list[tuple[int, str, str, float]]

    def archive(self) -> None:
        ServerRun.objects.update_or_create(server=self.server, defaults={"last_seen": _time(self.at)})
        rows = [
            DisplayChange(site_id=site, display=key, server=self.server, state=state, changed_at=_time(since))
            for site, key, state, since in self.changes
        ]
        DisplayChange.objects.bulk_create(rows, batch_size=2000)
