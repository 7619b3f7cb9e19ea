"""This process's displays, and the sending of each site's state to them."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Protocol

import orjson

from alerts.displays.messages import alert_to_json, moment
from alerts.rules.decisions import Decisions
from alerts.rules.engine import Engine
from forecasts.sites.spec import SiteSpec
from receivers.clock import Clock

logger = logging.getLogger(__name__)

HEARTBEAT_S = 4
#: Between so many sites the event loop gets a turn, to read the next telegram.
SITES_PER_TURN = 100


class Display(Protocol):
    site_code: str

    async def push(self, text: str) -> None: ...

    def revoked(self) -> None: ...


class DisplayHub:
    """A state is built when its turn comes, so a burst of reports makes one message, not a backlog."""

    def __init__(self, engine: Engine, clock: Clock) -> None:
        self.engine = engine
        self.clock = clock
        self.displays: dict[str, list[Display]] = {}
        #: More keys of a site's state. After a change in what one returns, call `refresh`.
        self.state_parts: dict[str, Callable[[SiteSpec], Any]] = {}
        #: More keys of every state and every heartbeat. After a change, call `refresh`.
        self.heartbeat_parts: dict[str, Any] = {}
        #: Told the codes, or None for all, whenever `refresh` is called.
        self.on_refresh: list[Callable[[Sequence[str] | None], None]] = []
        self._urgent: OrderedDict[str, None] = OrderedDict()
        self._routine: OrderedDict[str, None] = OrderedDict()
        self._descriptions: dict[str, dict[str, Any]] = {}
        self._wake = asyncio.Event()
        self._alerts_sent = asyncio.Event()
        self._alerts_sent.set()

    def site(self, code: str) -> SiteSpec | None:
        place = self.engine.fleet.places.get(code)
        return None if place is None else self.engine.fleet.sites[place]

    async def attach(self, display: Display) -> None:
        # Listed before its first state is built, so that no change falls between the two.
        self.displays.setdefault(display.site_code, []).append(display)
        await display.push(self._state(display.site_code))

    def detach(self, display: Display) -> None:
        code = display.site_code
        # A new list, since a send may be going through the old one.
        self.displays[code] = [other for other in self.displays.get(code, ()) if other is not display]
        if not self.displays[code]:
            del self.displays[code]
            self._descriptions.pop(code, None)

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        self._enqueue(self._routine if decisions is None else self._urgent, codes)
        if self._urgent:
            self._alerts_sent.clear()

    def refresh(self, codes: Sequence[str] | None = None) -> None:
        """Send these sites, or all, their state if its parts have changed."""
        changed = []
        for code in list(self.displays if codes is None else self.displays.keys() & codes):
            if (site := self.site(code)) is None:
                for display in self.displays[code]:
                    display.revoked()
            elif (description := self._describe(site)) != self._descriptions.get(code):
                self._descriptions[code] = description
                changed.append(code)
        self._enqueue(self._routine, changed)
        for listener in self.on_refresh:
            listener(codes)

    async def alerts_sent(self, at_most_s: float = 0.25) -> None:
        """Let waiting alerts go first. Bounded, so that a long burst starves no heartbeat and no journal."""
        if not self._alerts_sent.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(at_most_s):
                    await self._alerts_sent.wait()

    async def send_states(self) -> None:
        while True:
            await self._wake.wait()
            for _ in range(SITES_PER_TURN):
                if queue := self._urgent or self._routine:
                    code, _ = queue.popitem(last=False)
                    self._routine.pop(code, None)
                    await self._send_state(code)
            if not self._urgent:
                self._alerts_sent.set()
                if not self._routine:
                    self._wake.clear()
            await asyncio.sleep(0)

    async def send_heartbeats(self) -> None:
        """Spread over the interval, so that they are never a burst for an alert to queue behind."""
        slices = 40
        while True:
            codes = list(self.displays)
            for first in range(slices):
                await self.alerts_sent(HEARTBEAT_S / slices)
                text = orjson.dumps(
                    {"type": "heartbeat", "server_time": moment(self.clock.now()), **self.heartbeat_parts}
                ).decode()
                for code in codes[first::slices]:
                    for display in self.displays.get(code, ()):
                        await display.push(text)
                await asyncio.sleep(HEARTBEAT_S / slices)

    def _enqueue(self, queue: OrderedDict[str, None], codes: Iterable[str]) -> None:
        # A site that is already waiting keeps its turn, so none starves.
        queue.update((code, None) for code in codes if code in self.displays)
        if queue:
            self._wake.set()

    async def _send_state(self, code: str) -> None:
        if code in self.displays and code in self.engine.fleet.places:
            text = self._state(code)
            for display in self.displays[code]:
                await display.push(text)

    def _state(self, code: str) -> str:
        place = self.engine.fleet.places[code]
        if code not in self._descriptions:
            self._descriptions[code] = self._describe(self.engine.fleet.sites[place])
        state = {
            "type": "state",
            "site": code,
            "server_time": moment(self.clock.now()),
            "alerts": [alert_to_json(alert) for alert in self.engine.alerts_at(place)],
            **self._descriptions[code],
        }
        return orjson.dumps(state).decode()

    def _describe(self, site: SiteSpec) -> dict[str, Any]:
        description = dict(self.heartbeat_parts)
        for key, part in self.state_parts.items():
            try:
                description[key] = part(site)
            except Exception:
                # Whatever is wrong with a detail, the alert goes out.
                logger.exception("The %s of site %s cannot be described", key, site.code)
        return description
