"""The consoles of this process, and the sending of the fleet's state to them."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf
from typing import Any, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from alerts.console.earthquakes import Earthquake, Earthquakes
from alerts.console.rows import Rows
from alerts.displays.hub import DisplayHub
from alerts.displays.messages import moment
from alerts.displays.pacing import in_slices
from alerts.displays.pushing import push_all
from alerts.displays.sessions import ACT_AT_SITE, Viewer
from alerts.rules.decisions import Decisions
from alerts.rules.engine import Fleet
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)

PAUSE_S = 0.2
HEARTBEAT_S = 2
#: A large change goes out in parts of so many sites, the most urgent first.
SITES_PER_MESSAGE = 2000
SITES_NAMED = 5


class Console(Protocol):
    async def push(self, text: str) -> None: ...


@dataclass
class _Watch:
    viewer: Viewer
    #: Where its sites are in the fleet. None until it has been sent the whole state.
    places: NDArray[np.intp] | None = None
    #: The version that it has of each earthquake, and whether that is of its concern.
    earthquakes: dict[tuple[str, str], tuple[int, bool]] = field(default_factory=dict)
    system: dict[str, Any] = field(default_factory=dict)
    sent_at: float = -inf


class FleetStream:
    """One loop sends everything, heartbeats too: if it stops, the consoles know."""

    def __init__(self, hub: DisplayHub, rows: Rows, earthquakes: Earthquakes) -> None:
        self._hub = hub
        self._rows = rows
        self._earthquakes = earthquakes
        self._watches: dict[Console, _Watch] = {}
        #: The fleet that the consoles have, and what they have of each site. Nothing while there are none.
        self._fleet: Fleet | None = None
        self._sent: dict[str, dict[str, Any]] = {}
        self._urgent: list[Sequence[str]] = []
        self._changed: set[str] = set()
        self._all_changed = False
        #: The sites whose row could not be built, which are tried again each time.
        self._owed: set[str] = set()

    def attach(self, console: Console, viewer: Viewer) -> None:
        self._watches[console] = _Watch(viewer)

    def detach(self, console: Console) -> None:
        self._watches.pop(console, None)

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        self._urgent.append(codes)

    def site_changed(self, code: str) -> None:
        self._changed.add(code)

    def sites_changed(self, codes: Sequence[str] | None) -> None:
        self._all_changed |= codes is None
        self._changed.update(codes or ())

    async def run(self) -> None:
        # Also after a failure, which may have lost changes.
        self._fleet = None
        while True:
            await self._send_changes()
            await asyncio.sleep(PAUSE_S)

    async def _send_changes(self) -> None:
        fleet = self._hub.engine.fleet
        groups = [*self._urgent, self._changed, list(self._owed), fleet.places if self._all_changed else ()]
        self._urgent, self._changed, self._all_changed = [], set(), False
        if not self._watches:
            self._fleet, self._sent = None, {}
            self._earthquakes.under_way()
            return
        if fleet is not self._fleet:
            self._fleet, self._sent, groups = fleet, {}, [fleet.places]
            self._watches = {console: _Watch(watch.viewer) for console, watch in self._watches.items()}
        changes: dict[str, bytes] = {}
        async for codes in in_slices(dict.fromkeys(code for group in groups for code in group), self._hub):
            if self._hub.engine.fleet is not fleet:
                return
            changes |= {code: change for code in codes if (change := self._change(fleet, code))}
            if len(changes) >= SITES_PER_MESSAGE:
                await self._send_delta(fleet, changes)
                changes = {}
        await self._send_delta(fleet, changes)
        for console, watch in list(self._watches.items()):
            if watch.places is None:
                with self._apart(console):
                    await self._send_whole(fleet, console, watch)

    @contextmanager
    def _apart(self, console: Console) -> Iterator[None]:
        """A console that something fails for is owed the whole state, and hears nothing until it has it."""
        try:
            yield
        except Exception:
            logger.exception("A console cannot be served")
            if watch := self._watches.get(console):
                self._watches[console] = _Watch(watch.viewer)

    def _change(self, fleet: Fleet, code: str) -> bytes | None:
        """The keys of the site's row that are new; null for those that are gone."""
        if (place := fleet.places.get(code)) is None:
            self._owed.discard(code)
            return None
        before = self._sent.get(code)
        try:
            row = self._rows.of(fleet.sites[place], self._hub.engine.alerts_at(place))
            old = before or {}
            change = {key: row.get(key) for key in row | old if row.get(key) != old.get(key)}
            encoded = orjson.dumps({"code": code, **change})
        except Exception:
            if not self._owed:
                logger.exception("Site %s cannot be described to the consoles", code)
            self._owed.add(code)
            self._sent.setdefault(code, self._rows.bare(fleet.sites[place]))
            return None
        self._owed.discard(code)
        self._sent[code] = row
        return encoded if before and change else None

    async def _send_delta(self, fleet: Fleet, changes: dict[str, bytes]) -> None:
        quakes = self._earthquakes.under_way()
        for console, watch in list(self._watches.items()):
            if watch.places is None or self._hub.engine.fleet is not fleet:
                continue
            with self._apart(console):
                news = self._news(fleet, watch, watch.places, quakes)
                if sites := [change for code, change in changes.items() if watch.viewer.may_see(code)]:
                    news["sites"] = _array(sites)
                if news or self._hub.clock.monotonic() - watch.sent_at >= HEARTBEAT_S:
                    await self._send(console, watch, "delta" if news else "heartbeat", news)
                    await asyncio.sleep(0)

    async def _send_whole(self, fleet: Fleet, console: Console, watch: _Watch) -> None:
        codes = [code for code in fleet.places if watch.viewer.may_see(code)]
        sites = []
        async for some in in_slices(codes, self._hub):
            sites += [orjson.dumps(self._sent[code]) for code in some]
        watch.places = np.array([fleet.places[code] for code in codes], np.intp)
        news = self._news(fleet, watch, watch.places, self._earthquakes.under_way())
        whole = {"may_act": ACT_AT_SITE in watch.viewer.permissions, "events": [], "sites": _array(sites)}
        await self._send(console, watch, "state", whole | news)

    def _news(
        self, fleet: Fleet, watch: _Watch, places: NDArray[np.intp], quakes: list[Earthquake]
    ) -> dict[str, Any]:
        """What the console lacks, apart from its sites."""
        system = {"health": self._health(watch.viewer), "partial": self._rows.presence.partial}
        news: dict[str, Any] = {} if system == watch.system else dict(system)
        watch.system, had = system, watch.earthquakes
        watch.earthquakes, events = {}, []
        for quake in quakes:
            key = quake.mode, quake.event_id
            version, shown = had.get(key, (None, False))
            event: dict[str, Any] | None = {"event_id": quake.event_id, "mode": quake.mode} if shown else None
            if version != quake.version:
                event = quake.to_json(fleet, places)
            watch.earthquakes[key] = quake.version, bool(event)
            events += [event] if event else []
        if _shown(had) != _shown(watch.earthquakes):
            news["events"] = events
        return news

    def _health(self, viewer: Viewer) -> Any:
        """Not able while any site that the viewer watches is not, or is not shown as it is."""
        health, by_site = self._hub.heartbeat_parts.get("health"), self._hub.site_health
        common = health or {"able": False, "faults": []}
        codes = sorted(filter(viewer.may_see, self._owed.union(by_site)))
        if failing := [code for code in codes if code in self._owed or not by_site[code]["able"]]:
            return {
                "able": False,
                "faults": [_fault("sending", Text("報知", "Alerts"), failing), *common["faults"]],
            }
        if codes:
            # A site that is able has a health of its own only for its outputs.
            return common | {"faults": [_fault("output", Text("出力", "Outputs"), codes), *common["faults"]]}
        return health

    async def _send(self, console: Console, watch: _Watch, kind: str, content: dict[str, Any]) -> None:
        if console in self._watches:
            watch.sent_at = self._hub.clock.monotonic()
            message = {"type": kind, "server_time": moment(self._hub.clock.now()), **content}
            if await push_all([(console, orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY))]):
                raise ConnectionError("the message was not written")


def _fault(kind: str, what: Text, codes: list[str]) -> dict[str, str]:
    named = ", ".join(codes[:SITES_NAMED]) + ("…" if len(codes) > SITES_NAMED else "")
    return {
        "kind": kind,
        "ja": f"{len(codes)} 拠点（{named}）の{what.ja}に障害があります。",
        "en": f"{what.en} are failing for {len(codes)} of the sites ({named}).",
    }


def _array(encoded: list[bytes]) -> orjson.Fragment:
    return orjson.Fragment(b"[%b]" % b",".join(encoded))


def _shown(earthquakes: dict[tuple[str, str], tuple[int, bool]]) -> dict[tuple[str, str], int]:
    return {key: version for key, (version, shown) in earthquakes.items() if shown}
