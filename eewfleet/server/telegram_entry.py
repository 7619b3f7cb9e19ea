from datetime import UTC, datetime
from typing import ClassVar

import msgspec

from alerts.history.storage import PackedDecisions, store_decisions
from forecasts.reference.store import remember_area_names
from receivers.delivery import Arrival, Receipt, Status
from receivers.freshness import NO_DOUBT, Doubt
from receivers.journal.entries import Entry
from receivers.models import Reception
from receivers.reports import Report
from receivers.runtime.boot import Boot, boot
from receivers.runtime.clock import Clock
from receivers.storage import store_report, store_telegram

#: The process that took a telegram from its source gets this head start to archive its decisions.
RELAYED_WAITS_S = 2


class Outcome(msgspec.Struct):
    #: A Report as JSON, which keeps the offsets of its times.
    report_json: bytes
    #: None when the rules had nothing to say of it.
    decisions: PackedDecisions | None
    doubt: Doubt = NO_DOUBT

    def report(self) -> Report:
        return msgspec.json.decode(self.report_json, type=Report)


class TelegramEntry(Entry):
    """A telegram's arrival at one process, with all that was made of it there."""

    kind: ClassVar[str] = "telegram"

    arrival: Arrival
    sha256: str
    size: int
    server: str
    received_at: float
    status: Status
    detail: str
    outcomes: list[Outcome]
    #: What was added to the machine's time to give `received_at`.
    clock_offset_s: float | None = None
    too_late: bool = False
    #: An entry that has none gets the present one when it is read, and so shows no step.
    boot: Boot = msgspec.field(default_factory=boot)

    def receipt(self) -> Receipt:
        reports = tuple(outcome.report() for outcome in self.outcomes)
        return Receipt(self.status, self.detail, reports, too_late=self.too_late)

    def ago_s(self, clock: Clock) -> float:
        """By the machine's own clock."""
        return clock.machine() - self.received_at + (self.clock_offset_s or 0)

    def archive_after(self) -> float:
        # By the machine's own clock, not the corrected one.
        return datetime.now(UTC).timestamp() + RELAYED_WAITS_S if self.arrival.relayed else 0.0

    def archive(self) -> None:
        received_at = datetime.fromtimestamp(self.received_at, UTC)
        detail = self.detail.replace("\0", "")
        error = detail if self.status is Status.REJECTED else ""
        telegram = store_telegram(self.sha256, self.arrival.telegram, self.size, received_at, error)
        if not self.arrival.relayed:
            Reception.objects.create(
                telegram=telegram,
                source=self.arrival.source,
                server=self.server,
                received_at=received_at,
                status=self.status,
                detail=detail,
            )
        for position, outcome in enumerate(self.outcomes):
            stored = store_report(telegram, position, report := outcome.report())
            remember_area_names(report)
            if outcome.decisions:
                decided_at = datetime.fromtimestamp(self.received_at - outcome.doubt.shift_s, UTC)
                store_decisions(stored, outcome.decisions, decided_at, self.server)
