"""Every attempt and its result, from the server process to the database and back to a page."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from typing import ClassVar

import msgspec
from django.db.models import QuerySet

from alerts.models import OutputAttempt
from alerts.outputs.rule import EventKey, OutputSpec
from forecasts.models import Site
from receivers.journal.entries import Entry
from receivers.runtime.clock import Clock

BATCH_S = 0.1


class Attempt(msgspec.Struct):
    """The fields of OutputAttempt."""

    site_id: int
    output_id: int
    name: str
    kind: str
    address: str
    mode: str
    event_id: str
    action: str
    at: float
    succeeded: bool = True
    detail: str = ""
    by: str = ""
    duration_ms: int = 0


class AttemptsEntry(Entry):
    kind: ClassVar[str] = "output_attempts"

    server: str
    attempts: list[Attempt]

    def archive(self) -> None:
        OutputAttempt.objects.bulk_create(
            OutputAttempt(
                **msgspec.structs.asdict(attempt) | {"at": datetime.fromtimestamp(attempt.at, UTC)},
                server=self.server,
            )
            for attempt in self.attempts
        )


class AttemptLog:
    """Gathers a fleet's attempts into few journal entries."""

    def __init__(
        self, server: str, clock: Clock, journal: Callable[[Entry], object], notice: Callable[[Attempt], None]
    ) -> None:
        self._server = server
        self._clock = clock
        self._journal = journal
        self._notice = notice
        self._attempts: list[Attempt] = []

    def add(
        self, to: OutputSpec, event: EventKey, action: str, at: float, error: Exception | None, by: str = ""
    ) -> None:
        """It began `at`, and has just ended."""
        if not self._attempts:
            asyncio.get_running_loop().call_later(BATCH_S, self.flush)
        attempt = Attempt(to.site_id, to.id, to.name, to.kind, to.address, *event, action, at, error is None)
        attempt.detail, attempt.by = str(error or "")[:300], by[:200]
        attempt.duration_ms = max(round((self._clock.now() - at) * 1000), 0)
        self._attempts.append(attempt)
        self._notice(attempt)

    def flush(self) -> None:
        if self._attempts:
            attempts, self._attempts = self._attempts, []
            self._journal(AttemptsEntry(self._server, attempts))


def attempts_for(site: Site, mode: str, event_id: str) -> QuerySet[OutputAttempt]:
    """In the order in which they happened, for the template outputs/attempts.html."""
    return OutputAttempt.objects.filter(site=site, mode=mode, event_id=event_id).order_by("at", "id")
