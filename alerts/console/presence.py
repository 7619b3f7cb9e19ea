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
    """What one process knows of one display, or all of them together."""

    site_code: str
    #: As in Delivery.display.
    key: str
    name: str
    online: bool = True
    #: None when it is offline, or only listens.
    sound: bool | None = None
    faults: tuple[str, ...] = ()
    #: Seconds since the epoch. None while it is online, or if no running process has met it.
    last_seen: float | None = None

    @property
    def id(self) -> DisplayId:
        return self.site_code, self.key


class _Status(msgspec.Struct):
    sound: bool
    faults: Annotated[
        tuple[Annotated[str, msgspec.Meta(pattern=r"\A[\w-]{1,40}\Z")], ...], msgspec.Meta(max_length=10)
    ] = ()


@dataclass(slots=True, eq=False)
class _Link:
    """One socket."""

    sighting: DisplayStatus
    #: By the monotonic clock. None for one that only listens.
    heard_at: float | None = None
    silent: bool = False


class Presence:
    def __init__(self, hub: DisplayHub, peers: Peers) -> None:
        #: Told the code of a site whose displays may have changed.
        self.on_change: list[Callable[[str], None]] = []
        #: Told each change in what this process itself sees.
        self.on_sighting: list[Callable[[DisplayStatus], None]] = []
        self._hub = hub
        self._peers = peers
        self._kiosks: dict[DisplayId, str] = {}
        self._links: dict[DisplayConsumer, _Link] = {}
        self._links_of: dict[DisplayId, list[_Link]] = {}
        self._own: dict[DisplayId, DisplayStatus] = {}
        self._theirs: dict[str, dict[DisplayId, DisplayStatus]] = {}
        #: A silent process may only be stalled, and then it goes on from where it was.
        self._silent_peers: set[str] = set()
        self._by_site: dict[str, dict[str, DisplayStatus]] = {}
        self._unpublished: dict[DisplayId, DisplayStatus] = {}
        self._stale: set[DisplayId] = set()
        self._replica: Replica[list[DisplayStatus]] = Replica(
            peers, "presence", list[DisplayStatus], self._hear, lambda: list(self._own.values())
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
        before = self._kiosks
        self._kiosks = {(kiosk.site_code, key_of(kiosk)): kiosk.name for kiosk in kiosks}
        self._stale.update(display for display, _ in before.items() ^ self._kiosks.items())

    def connected(self, display: DisplayConsumer) -> None:
        # An auditor who looks at a display does not warn anyone at the site.
        if display.holder and display.may_act:
            sighting = DisplayStatus(display.site_code, key_of(display.holder), name_of(display.holder))
            self._links[display] = link = _Link(sighting)
            self._links_of.setdefault(sighting.id, []).append(link)
            self._look_again(link)

    def disconnected(self, display: DisplayConsumer) -> None:
        if link := self._links.pop(display, None):
            self._links_of[link.sighting.id].remove(link)
            self._look_again(link)

    async def take_status(self, display: DisplayConsumer, message: dict[str, Any]) -> None:
        status = msgspec.convert(message, _Status)
        if link := self._links.get(display):
            link.heard_at, before = self._hub.clock.monotonic(), link.sighting
            if link.silent or (before.sound, before.faults) != (status.sound, status.faults):
                link.silent = False
                link.sighting = before._replace(sound=status.sound, faults=status.faults)
                self._look_again(link)

    async def update(self) -> None:
        self._notice_silence()
        self._notice_peers()
        if self._unpublished:
            self._replica.publish(list(self._unpublished.values()))
            self._unpublished.clear()
        # One by one, so that a failure loses none of the others.
        async for some in in_slices(list(self._stale), self._hub):
            for display in some:
                self._stale.discard(display)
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
        display = changed.sighting.id
        before = self._own.get(display)
        sighting = _best(link.sighting for link in self._links_of[display] if not link.silent)
        if sighting is None:
            if before is None or not before.online:
                return
            lost_at = self._hub.clock.now() - silent_s
            sighting = DisplayStatus(*display, before.name, online=False, last_seen=lost_at)
        if sighting != before:
            self._own[display] = self._unpublished[display] = sighting
            self._stale.add(display)
            for listener in self.on_sighting:
                listener(sighting)

    def _hear(self, sightings: list[DisplayStatus], origin: Origin) -> None:
        if origin.is_whole:
            self._stale.update(self._theirs.pop(origin.sender, ()))
        news = {sighting.id: sighting for sighting in sightings}
        self._theirs.setdefault(origin.sender, {}).update(news)
        self._stale.update(news)

    def _merge(self, display: DisplayId) -> None:
        code, key = display
        heard = (table for peer, table in self._theirs.items() if peer not in self._silent_peers)
        sightings = [table[display] for table in (self._own, *heard) if display in table]
        statuses = self._by_site.setdefault(code, {})
        before = statuses.get(key)
        if best := _best(sighting for sighting in sightings if sighting.online):
            statuses[key] = best._replace(name=self._kiosks.get(display, best.name))
        elif display in self._kiosks:
            times = [sighting.last_seen for sighting in sightings]
            if before and before.online and (self._silent_peers or not times):
                times.append(self._hub.clock.now())
            last_seen = max(filter(None, [*times, before and before.last_seen]), default=None)
            statuses[key] = DisplayStatus(code, key, self._kiosks[display], online=False, last_seen=last_seen)
        else:
            statuses.pop(key, None)
        if statuses.get(key) != before:
            for listener in self.on_change:
                listener(code)


def _best(sightings: Iterable[DisplayStatus]) -> DisplayStatus | None:
    """One that sounds; else one that says it cannot, which a mere listener must not hide."""
    return max(sightings, key=lambda s: (s.sound is True, s.sound is False, -len(s.faults)), default=None)
