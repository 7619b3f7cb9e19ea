"""This process's displays, and the sending of each site's state to them."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Protocol

import orjson

from alerts.displays.messages import encode_alerts, health_to_json, moment
from alerts.displays.pushing import push_all
from alerts.rules.decisions import Decisions
from alerts.rules.engine import Engine
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode
from receivers.runtime.background import wait_until_set
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)

HEARTBEAT_S = 4
#: Between so many sites the event loop gets a turn, to read the next telegram.
SITES_PER_TURN = 250
#: The most urgent do not wait for that many states to be built.
FIRST_TURN = 10
#: A state that could not be built or written is tried again this often.
RETRY_S = 0.5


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
        #: By site, the `health` that takes the place of everybody's. After a change, call `refresh`.
        self.site_health: dict[str, dict[str, Any]] = {}
        #: By their codes, sites that are not the fleet's, each with an engine of its own: the self-test's.
        self.guests: dict[str, Engine] = {}
        #: Told the codes, or None for all, whenever `refresh` is called.
        self.on_refresh: list[Callable[[Sequence[str] | None], None]] = []
        #: The sites that wait for their state, in order.
        self._real: dict[str, None] = {}
        self._drills: dict[str, None] = {}
        self._routine: dict[str, None] = {}
        self._descriptions: dict[str, bytes] = {}
        #: By their ids, the displays whose latest state could not be built or written.
        self._owed: dict[int, Display] = {}
        self._retry_at = 0.0
        self._wake = asyncio.Event()
        self._alerts_sent = asyncio.Event()
        self._alerts_sent.set()

    def site(self, code: str) -> SiteSpec | None:
        fleet = self.guests.get(code, self.engine).fleet
        place = fleet.places.get(code)
        return None if place is None else fleet.sites[place]

    async def attach(self, display: Display) -> None:
        # Listed before its first state is built, so that no change falls between the two.
        self.displays.setdefault(code := sys.intern(display.site_code), []).append(display)
        await self._send({code: [display]})

    def detach(self, display: Display) -> None:
        code = display.site_code
        self._owed.pop(id(display), None)
        # A new list, since a send may be going through the old one.
        self.displays[code] = [other for other in self.displays.get(code, ()) if other is not display]
        if not self.displays[code]:
            del self.displays[code]
            self._descriptions.pop(code, None)

    def checks(self) -> Iterator[Check]:
        for code in {display.site_code for display in self._owed.values()} - self.guests.keys():
            yield _not_sent(code)

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        if decisions is None:
            self._enqueue(self._routine, codes)
        else:
            self._enqueue(self._real if decisions.report.mode is Mode.REAL else self._drills, codes)
        if self._real or self._drills:
            self._alerts_sent.clear()

    def refresh(self, codes: Sequence[str] | None = None) -> None:
        """Send these sites, or all, their state if its parts have changed."""
        changed = []
        for code in list(self.displays if codes is None else self.displays.keys() & codes):
            try:
                if (site := self.site(code)) is None:
                    for display in self.displays[code]:
                        display.revoked()
                elif (description := self._describe(site)) != self._descriptions.get(code):
                    self._descriptions[code] = description
                    changed.append(code)
            except Exception:
                self._descriptions.pop(code, None)
                self._owe(self.displays.get(code, ()))
        self._enqueue(self._routine, changed)
        for listener in self.on_refresh:
            listener(codes)

    @property
    def is_alerting(self) -> bool:
        """Some display is waiting for its alert."""
        return not self._alerts_sent.is_set()

    async def alerts_sent(self, at_most_s: float = 0.25) -> None:
        """Let waiting alerts go first. Bounded, so that a long burst starves no heartbeat and no journal."""
        await wait_until_set(self._alerts_sent, at_most_s)

    async def send_states(self) -> None:
        turn = FIRST_TURN
        while True:
            await wait_until_set(self._wake, RETRY_S)
            if self._owed and self.clock.monotonic() >= self._retry_at:
                self._retry_at = self.clock.monotonic() + RETRY_S
                self._enqueue(self._routine, [display.site_code for display in self._owed.values()])
            sites = {code: self.displays[code] for code in self._take_turn(turn)}
            try:
                await self._send(sites)
            except BaseException:
                # For the loop that takes this one's place.
                self._enqueue(self._real, sites)
                raise
            turn = SITES_PER_TURN
            if not (self._real or self._drills):
                self._alerts_sent.set()
                if not self._routine:
                    self._wake.clear()
                    turn = FIRST_TURN
            await asyncio.sleep(0)

    async def send_heartbeats(self) -> None:
        """Spread over the interval, so that they are never a burst for an alert to queue behind."""
        slices = 40
        while True:
            codes = list(self.displays)
            for first in range(slices):
                await self.alerts_sent(HEARTBEAT_S / slices)
                displays = [each for code in codes[first::slices] for each in self.displays.get(code, ())]
                await push_all(self._heartbeats(displays))
                await asyncio.sleep(HEARTBEAT_S / slices)

    async def _send(self, sites: dict[str, list[Display]]) -> None:
        # Built together and then sent together: each send leaves the processor's caches cold.
        batches = [[code for code in sites if code not in self.guests]]
        batches += ([code] for code in self.guests.keys() & sites.keys())
        states, newly_owed = [], []
        for codes in filter(None, batches):
            try:
                states += [(display, state) for code, state in self._states(codes) for display in sites[code]]
            except Exception:
                if len(codes) > 1:
                    # One by one, so that it costs only the site that is at fault.
                    batches += ([code] for code in codes)
                else:
                    newly_owed += self._owe(sites[codes[0]])
        failed = await push_all(states)
        if self._owed:
            for display, _ in states:
                self._owed.pop(id(display), None)
        self._owed |= {id(each): each for each in failed if each in self.displays.get(each.site_code, ())}
        # Not a state: one without its alerts would end those on the screen.
        await push_all(self._heartbeats(newly_owed))

    def _owe(self, displays: Iterable[Display]) -> list[Display]:
        """Call it while handling the failure. Returns those that were not owed already."""
        new = [display for display in displays if id(display) not in self._owed]
        # Only the first, since a whole fleet's tracebacks would hold up the sites that are well.
        if new and not self._owed:
            logger.exception("The state of site %s cannot be built", new[0].site_code)
        self._owed |= {id(display): display for display in new}
        return new

    def _heartbeats(self, displays: Sequence[Display]) -> list[tuple[Display, bytes]]:
        if not displays:
            return []
        beat = {"type": "heartbeat", "server_time": moment(self.clock.now()), **self.heartbeat_parts}
        common, messages = orjson.dumps(beat), []
        for display in displays:
            health = self.site_health.get(display.site_code)
            if id(display) in self._owed:
                health = health_to_json([_not_sent(display.site_code)])
            messages.append((display, orjson.dumps(beat | {"health": health}) if health else common))
        return messages

    def _enqueue(self, queue: dict[str, None], codes: Iterable[str]) -> None:
        # A site that is already waiting keeps its turn, so none starves.
        queue |= dict.fromkeys(filter(self.displays.__contains__, codes))
        if queue:
            self._wake.set()

    def _take_turn(self, size: int) -> list[str]:
        codes = list(islice(self._real or self._drills or self._routine, size))
        for queue in filter(None, (self._real, self._drills, self._routine)):
            for code in codes:
                queue.pop(code, None)
        places = self.engine.fleet.places
        return [code for code in codes if code in self.displays and (code in places or code in self.guests)]

    def _states(self, codes: Sequence[str]) -> Iterator[tuple[str, bytes]]:
        """Of sites that have one engine."""
        engine = self.guests.get(codes[0], self.engine)
        start = b'{"type":"state","server_time":%b,"alerts":[' % orjson.dumps(moment(self.clock.now()))
        places = [engine.fleet.places[code] for code in codes]
        for code, place, alerts in zip(codes, places, encode_alerts(engine.alert_table(places)), strict=True):
            if code not in self._descriptions:
                self._descriptions[code] = self._describe(engine.fleet.sites[place])
            yield code, b"".join((start, alerts, self._descriptions[code]))

    def _describe(self, site: SiteSpec) -> bytes:
        """The end of a state's JSON, which an alert does not change."""
        description = {"site": site.code, **self.heartbeat_parts}
        if health := self.site_health.get(site.code):
            description["health"] = health
        for key, part in self.state_parts.items():
            try:
                description[key] = orjson.Fragment(orjson.dumps(part(site)))
            except Exception:
                # Whatever is wrong with a detail, the alert goes out.
                logger.exception("The %s of site %s cannot be described", key, site.code)
        return b"]," + orjson.dumps(description)[1:]


def _not_sent(code: str) -> Check:
    return Check(
        "sending",
        code,
        Level.UNRELIABLE,
        Text(
            f"{code} の画面に最新の状態を送れません。原因はログにあります。",
            f"The displays of {code} cannot be sent their state. The log has the cause.",
        ),
        code,
    )
