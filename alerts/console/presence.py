"""Which displays are there and can be heard, over all server processes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import msgspec

from alerts.console.identity import key_of, name_of
from alerts.displays.consumers import DisplayConsumer, Kiosk
from alerts.displays.hub import DisplayHub
from alerts.displays.pacing import in_slices
from receivers.runtime.peers import Origin, Peers
from receivers.runtime.replicas import Replica

TICK_S = 0.5
#: A display that reports does so at every heartbeat. This is three of them missed.
SILENT_S = 13

#: A site's code and a display's key.
DisplayId = tuple[str, str]


class DisplayStatus(NamedTuple):
    site_code: str
    #: As in Delivery.display.
    key: str
    name: str
    online: bool
    #: None when it is offline, or only listens.
    sound: bool | None
    faults: tuple[str, ...]
    #: Seconds since the epoch. None while it is online, or if no running process has met it.
    last_seen: float | None


class Sighting(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """What one process knows of one display."""

    code: str
    key: str
    name: str
    sound: bool | None = None
    faults: tuple[str, ...] = ()
    #: When it was last heard from, once it is offline.
    lost_at: float | None = None


class _Status(msgspec.Struct):
    sound: bool
    faults: Annotated[
        tuple[Annotated[str, msgspec.Meta(pattern=r"\A[\w-]{1,40}\Z")], ...], msgspec.Meta(max_length=10)
    ] = ()


@dataclass(slots=True)
class _Link:
    """One socket."""

    sighting: Sighting
    #: By the monotonic clock. None for one that only listens.
    heard_at: float | None = None
    silent: bool = False


class Presence:
    def __init__(self, hub: DisplayHub, peers: Peers) -> None:
        #: Told the code of a site whose displays may have changed.
        self.on_change: list[Callable[[str], None]] = []
        #: Told each change in what this process itself sees.
        self.on_sighting: list[Callable[[Sighting], None]] = []
        self._hub = hub
        self._peers = peers
        self._kiosks: dict[DisplayId, str] = {}
        self._links: dict[DisplayConsumer, _Link] = {}
        self._links_of: dict[DisplayId, list[_Link]] = {}
        self._own: dict[DisplayId, Sighting] = {}
        self._theirs: dict[str, dict[DisplayId, Sighting]] = {}
        #: A silent process may only be stalled, and then it goes on from where it was.
        self._silent_peers: set[str] = set()
        self._by_site: dict[str, dict[str, DisplayStatus]] = {}
        self._unpublished: dict[DisplayId, Sighting] = {}
        self._stale: set[DisplayId] = set()
        self._replica: Replica[list[Sighting]] = Replica(
            peers, "presence", list[Sighting], self._hear, lambda: list(self._own.values())
        )

    @property
    def partial(self) -> bool:
        """Cut off from other machines' processes, whose displays may well be online."""
        local = {name for name, peer in self._peers.known.items() if peer.is_local}
        return bool(self._theirs.keys() - local) and not self._peers.connected

    def at(self, code: str) -> list[DisplayStatus]:
        """Every kiosk that has a token, and everybody who has the site's display open and may act there."""
        return list(self._by_site.get(code, {}).values())

    def by_site(self) -> dict[str, list[DisplayStatus]]:
        return {code: self.at(code) for code in self._by_site}

    def replace_kiosks(self, kiosks: Iterable[Kiosk]) -> None:
        before, self._kiosks = (
            self._kiosks,
            {(kiosk.site_code, key_of(kiosk)): kiosk.name for kiosk in kiosks},
        )
        self._stale.update(display for display, _ in before.items() ^ self._kiosks.items())

    def connected(self, display: DisplayConsumer) -> None:
        # An auditor who looks at a display does not warn anyone at the site.
        if display.holder and display.may_act:
            code, key = display.site_code, key_of(display.holder)
            self._links[display] = link = _Link(Sighting(code, key, name_of(display.holder)))
            self._links_of.setdefault((code, key), []).append(link)
            self._look_again(link)

    def disconnected(self, display: DisplayConsumer) -> None:
        if link := self._links.pop(display, None):
            name = link.sighting.code, link.sighting.key
            self._links_of[name] = [other for other in self._links_of[name] if other is not link]
            if not self._links_of[name]:
                del self._links_of[name]
            self._look_again(link)

    async def take_status(self, display: DisplayConsumer, message: dict[str, Any]) -> None:
        status = msgspec.convert(message, _Status)
        if link := self._links.get(display):
            link.heard_at, before = self._hub.clock.monotonic(), link.sighting
            if link.silent or (before.sound, before.faults) != (status.sound, status.faults):
                link.silent = False
                link.sighting = Sighting(before.code, before.key, before.name, status.sound, status.faults)
                self._look_again(link)

    async def update(self) -> None:
        self._notice_silence()
        self._notice_peers()
        if self._unpublished:
            self._replica.publish(list(self._unpublished.values()))
            self._unpublished.clear()
        stale, self._stale = self._stale, set()
        async for some in in_slices(stale, self._hub):
            for display in some:
                self._merge(display)

    def _notice_silence(self) -> None:
        limit = self._hub.clock.monotonic() - SILENT_S
        for link in self._links.values():
            if link.heard_at is not None and link.heard_at < limit and not link.silent:
                link.silent = True
                self._look_again(link, SILENT_S)

    def _notice_peers(self) -> None:
        silent = self._theirs.keys() - self._peers.others()
        for peer in silent ^ self._silent_peers:
            self._stale.update(self._theirs[peer])
        # Once it has been silent for so long that `Peers` has forgotten it.
        for peer in silent - self._peers.known.keys() if self._peers.connected else ():
            del self._theirs[peer]
        self._silent_peers = silent & self._theirs.keys()

    def _look_again(self, changed: _Link, silent_s: float = 0) -> None:
        code, key, name = changed.sighting.code, changed.sighting.key, changed.sighting.name
        before = self._own.get((code, key))
        sighting = _best(link.sighting for link in self._links_of.get((code, key), ()) if not link.silent)
        if sighting is None:
            if before is None or before.lost_at:
                return
            sighting = Sighting(code, key, name, lost_at=self._hub.clock.now() - silent_s)
        if sighting != before:
            self._own[code, key] = self._unpublished[code, key] = sighting
            self._stale.add((code, key))
            for listener in self.on_sighting:
                listener(sighting)

    def _hear(self, sightings: list[Sighting], origin: Origin) -> None:
        if origin.is_whole:
            self._stale.update(self._theirs.pop(origin.sender, ()))
        news = {(sighting.code, sighting.key): sighting for sighting in sightings}
        self._theirs.setdefault(origin.sender, {}).update(news)
        self._stale.update(news)

    def _merge(self, display: DisplayId) -> None:
        code, key = display
        tables = [
            self._own,
            *(table for peer, table in self._theirs.items() if peer not in self._silent_peers),
        ]
        sightings = [table[display] for table in tables if display in table]
        statuses = self._by_site.setdefault(code, {})
        before = statuses.get(key)
        if best := _best(sighting for sighting in sightings if sighting.lost_at is None):
            name = self._kiosks.get(display, best.name)
            statuses[key] = DisplayStatus(code, key, name, True, best.sound, best.faults, None)
        elif display in self._kiosks:
            times = [sighting.lost_at for sighting in sightings]
            if before and before.online and (self._silent_peers or not times):
                times.append(self._hub.clock.now())
            last_seen = max(filter(None, [*times, before and before.last_seen]), default=None)
            statuses[key] = DisplayStatus(code, key, self._kiosks[display], False, None, (), last_seen)
        else:
            statuses.pop(key, None)
        if statuses.get(key) != before:
            for listener in self.on_change:
                listener(code)


def _best(sightings: Iterable[Sighting]) -> Sighting | None:
    """One that sounds; else one that says it cannot, which a mere listener must not hide."""
    return max(sightings, key=lambda s: (s.sound is True, s.sound is False, -len(s.faults)), default=None)
