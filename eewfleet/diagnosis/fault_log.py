import logging
from datetime import UTC, datetime
from typing import ClassVar

import msgspec

from eewfleet.diagnosis.tracker import Tracker, Turn
from eewfleet.models import FaultChange
from eewfleet.server.node import Node
from receivers.journal.entries import Entry
from receivers.runtime.checks import Check, Level

logger = logging.getLogger(__name__)

BEGINS_AFTER_S, ENDS_AFTER_S = 3, 10


class LoggedCheck(msgspec.Struct):
    """A check as journals hold it."""

    kind: str
    subject: str
    level: Level
    japanese: str
    english: str
    site_code: str | None = None

    @classmethod
    def of(cls, check: Check) -> "LoggedCheck":
        return cls(check.kind, check.subject, check.level, check.text.ja, check.text.en, check.site_code)


class FaultEntry(Entry):
    kind: ClassVar[str] = "faults"

    server: str
    #: Each with its time, and whether it has ended.
    changes: list[tuple[LoggedCheck, float, bool]]

    def archive(self) -> None:
        FaultChange.objects.bulk_create(
            FaultChange(
                server=self.server,
                kind=check.kind,
                subject=check.subject[:400],
                site_code=check.site_code or "",
                level=Level.OK if ended else check.level,
                japanese=check.japanese,
                english=check.english,
                at=datetime.fromtimestamp(at, UTC),
            )
            for check, at, ended in self.changes
        )


class FaultLog:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._tracker = Tracker(BEGINS_AFTER_S, ENDS_AFTER_S, reminders_s={})

    def note(self, checks: list[Check]) -> None:
        # The displays' comings and goings have a history of their own.
        news = self._tracker.update(
            (check for check in checks if check.kind != "display"), self._node.clock.now()
        )
        for turn, check, _ in news:
            if turn is Turn.ENDED:
                logger.info("Recovered from: %s", check.text.en)
            else:
                logger.warning("Fault: %s", check.text.en)
        if news:
            changes = [(LoggedCheck.of(check), at, turn is Turn.ENDED) for turn, check, at in news]
            self._node.journal.append(FaultEntry(self._node.name, changes))
