import logging
from datetime import UTC, datetime
from typing import ClassVar

from eewfleet.diagnosis.tracker import Tracker, Turn
from eewfleet.models import FaultChange
from eewfleet.server.node import Node
from receivers.checks import Check, Level
from receivers.journal.entries import Entry

logger = logging.getLogger(__name__)

BEGINS_AFTER_S, ENDS_AFTER_S = 3, 10


class FaultEntry(Entry):
    kind: ClassVar[str] = "faults"

    server: str
    #: Each with its time, and whether it has ended.
    changes: list[tuple[Check, float, bool]]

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
                logger.info("Recovered from: %s", check.english)
            else:
                logger.warning("Fault: %s", check.english)
        if news:
            changes = [(check, at, turn is Turn.ENDED) for turn, check, at in news]
            self._node.journal.append(FaultEntry(self._node.name, changes))
