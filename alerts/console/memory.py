"""The sites' facts, kept alike in every server process and across restarts."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from alerts.console.fact_file import FactFile
from alerts.console.facts import Answered, Fact, Facts, Handled
from alerts.console.identity import KIOSK
from alerts.console.pacing import in_slices
from alerts.console.sharing import SharedList
from alerts.displays.hub import DisplayHub
from alerts.models import Answer, Handling
from receivers.runtime.peers import Peers

logger = logging.getLogger(__name__)

EXCHANGE_S = 1


class Memory:
    """Facts come from the peers, from this machine's file and, once, from the history. Any may be out."""

    def __init__(self, hub: DisplayHub, peers: Peers, path: Path) -> None:
        self.facts = Facts()
        #: Told each fact that is news.
        self.on_change: list[Callable[[Fact], None]] = []
        self._hub = hub
        self._file = FactFile(path)
        self._file_error: str | None = None
        self._heard: list[Fact] = []
        self._unsaved: list[Fact] = []
        self._forgotten: list[Fact] = []
        self._wake = asyncio.Event()
        self._shared: SharedList[Fact] = SharedList(
            peers, "facts", Fact, lambda: list(self.facts), lambda sender, facts, whole: self.hear(facts)
        )

    def add(self, fact: Fact) -> None:
        """A fact that every process finds out for itself."""
        if self._merge(fact):
            self._unsaved.append(fact)
            self._wake.set()

    def tell(self, fact: Fact) -> None:
        """A fact that only this process knows."""
        self.add(fact)
        self._shared.publish([fact])

    def hear(self, facts: Iterable[Fact]) -> None:
        self._heard.extend(facts)
        self._wake.set()

    async def keep(self) -> None:
        while True:
            self._wake.clear()
            async for some in in_slices(await self._exchange(), self._hub):
                for fact in some:
                    self._merge(fact)
            heard, self._heard = self._heard, []
            async for some in in_slices(heard, self._hub):
                for fact in some:
                    self.add(fact)
            with suppress(TimeoutError):
                async with asyncio.timeout(EXCHANGE_S):
                    await self._wake.wait()

    def _merge(self, fact: Fact) -> bool:
        forgotten = self.facts.add(fact)
        if forgotten is None:
            return False
        self._forgotten += [other for other in forgotten if other.event_id != fact.event_id]
        for listener in self.on_change:
            listener(fact)
        return True

    async def _exchange(self) -> list[Fact]:
        new, self._unsaved = self._unsaved, []
        forgotten, self._forgotten = self._forgotten, []
        try:
            theirs = await asyncio.to_thread(self._file.exchange, new, forgotten)
        except OSError as error:
            if self._file_error is None:
                logger.error("The sites' last events and answers cannot be kept on disk: %s", error)
            self._file_error = str(error)
            self._unsaved = list(self.facts)
            return []
        self._file_error = None
        return theirs


def load_from_history() -> list[Any]:
    """Each site's latest answer and handling of each mode, for a machine that starts with an empty disk."""
    latest = ("site_id", "mode")
    subject = ("site__code", "mode", "event_id")
    answers = Answer.objects.order_by(*latest, "-answered_at").distinct(*latest)
    handlings = Handling.objects.order_by(*latest, "-handled_at").distinct(*latest)
    facts: list[Fact] = [
        Answered(code, mode, event_id, at.timestamp(), status, note, _person(author))
        for code, mode, event_id, at, status, note, author in answers.values_list(
            *subject, "answered_at", "status", "note", "author"
        )
    ]
    facts += [
        Handled(code, mode, event_id, at.timestamp(), _person(author))
        for code, mode, event_id, at, author in handlings.values_list(*subject, "handled_at", "author")
    ]
    return msgspec.to_builtins(facts)


def build_facts(content: list[Any]) -> list[Fact]:
    return msgspec.convert(content, list[Fact])


def _person(author: str) -> str:
    return "" if author.startswith(KIOSK) else author.partition(":")[2]
