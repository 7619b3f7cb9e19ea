"""What DMDATA.JP's open sockets still deliver.

When a contract lapses, its classification stops with no word, and returns only on a new socket.
"""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from receivers.feeds.line import EXTRAS, Line
from receivers.feeds.providers.dmdata_api import FORECAST, REALTIME, WARNING, Api, Term
from receivers.formats import fields
from receivers.reports import ReportType
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text
from receivers.timekeeping import link_test

LOOK_EVERY_S = 30
#: How long the next socket stays open while one is being replaced.
REPLACED_WITHIN_S = 10
#: A new socket that brought nothing more is not tried again before this.
TRY_AGAIN_S = 600
TICK_S = 0.25
CARRIED = {FORECAST: ReportType.FORECAST, WARNING: ReportType.WARNING, REALTIME: ReportType.REALTIME}
_FORECAST_TYPES = ("VXSE42", "VXSE44", "VXSE45")
_UNCHECKED = Text("契約を確認できません", "the contract cannot be checked")
_NO_FORECASTS = Text(
    "契約か API キーに eew.forecast がなく、予報が届きません。契約と権限を確認してください",
    "the contract or the API key lacks eew.forecast, so no forecasts come; check both",
)


class Subscription:
    """One socket's."""

    def __init__(self, classifications: set[str], clock: Clock) -> None:
        self.classifications = classifications
        self.outdated = False
        self._clock = clock
        #: When it was granted, or last brought a forecast or a link test.
        self._proven_at = clock.monotonic()

    def note_telegram(self, frame: dict[str, Any]) -> None:
        if fields.mapping(frame, "head").get("type") in _FORECAST_TYPES:
            self.classifications.add(FORECAST)
            self._proven_at = self._clock.monotonic()

    @property
    def misses_link_test(self) -> bool:
        return (
            FORECAST in self.classifications
            and self._clock.monotonic() - self._proven_at > link_test.OVERDUE_S
        )


class Contract:
    def __init__(self, line: Line, api: Api) -> None:
        #: The latest of each connection, by its name.
        self.subscriptions: dict[str, Subscription] = {}
        self._line = line
        self._api = api
        self._terms: set[Term] = set()
        self._tried: tuple[set[str], float] = set(), 0

    def tell_line(self) -> None:
        """Call whenever a connection or its subscription may have changed."""
        line = self._line
        if subscriptions := self._in_use().values():
            delivered = {name for each in subscriptions for name in each.classifications}
            line.carries = tuple(carried for name, carried in CARRIED.items() if name in delivered)
        if ReportType.FORECAST in line.carries:
            line.troubles.pop("contract", None)
        elif "contract" not in line.troubles:
            line.note_trouble(_NO_FORECASTS, "contract")

    async def watch(self) -> None:
        while not self._in_use():
            await asyncio.sleep(TICK_S)
        with suppress(Exception):
            self._terms = await self._api.terms()
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            try:
                if self._in_use():
                    await self._look()
            except Exception as failure:
                self._line.note_failure(_UNCHECKED, failure)

    def _in_use(self) -> dict[str, Subscription]:
        return {name: each for name, each in self.subscriptions.items() if name in self._line.connected}

    async def _look(self) -> None:
        sockets, terms, allowed = self._in_use(), self._terms, None
        try:
            if self._line.rest_s(EXTRAS):
                return
            terms = await self._api.terms()
            listed = {term.classification for term in terms}
            as_listed = all(
                FORECAST in each.classifications
                and each.classifications <= listed
                and not each.misses_link_test
                for each in sockets.values()
            )
            if terms == self._terms and as_listed:
                return
            allowed = await self._api.find_allowed()
        finally:
            # Also when DMDATA cannot be asked. A term that began anew has lapsed in between.
            ended = {term.classification for term in self._terms - terms} if terms else set()
            self._write_off(sockets.values(), ended, allowed)
        self._terms = terms or self._terms
        await self._replace(sockets, allowed)

    def _write_off(self, sockets: Iterable[Subscription], ended: set[str], allowed: set[str] | None) -> None:
        for each in sockets:
            kept = each.classifications - ended - ({FORECAST} if each.misses_link_test else set())
            kept = kept if allowed is None else kept & allowed
            if kept != each.classifications:
                each.classifications, self._tried = kept, (set(), 0)
        self.tell_line()

    async def _replace(self, sockets: dict[str, Subscription], allowed: set[str]) -> None:
        """One at a time, so that the other goes on delivering what it can."""
        lacking = {name for each in sockets.values() for name in allowed - each.classifications}
        tried, tried_at = self._tried
        if lacking == tried and self._line.clock.monotonic() - tried_at < TRY_AGAIN_S:
            return
        self._tried = lacking, self._line.clock.monotonic()
        for name, old in sockets.items():
            if allowed - old.classifications:
                old.outdated, deadline = True, self._line.clock.monotonic() + REPLACED_WITHIN_S
                while self._in_use().get(name, old) is old and self._line.clock.monotonic() < deadline:
                    await asyncio.sleep(TICK_S)
