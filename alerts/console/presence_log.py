"""The history of this process's kiosks going offline or mute, and coming back."""

import asyncio
from math import inf

from alerts.console.entries import PresenceEntry
from alerts.console.identity import KIOSK
from alerts.console.presence import DisplayId, DisplayStatus
from alerts.displays.hub import DisplayHub
from alerts.models import DisplayChange
from receivers.journal.writer import Journal

#: A state that is shorter, such as the gap in a reload, is not recorded.
SETTLE_S = 5
#: A kiosk gets at most one row in this time, however it flaps. The row has the time of the change.
ROW_INTERVAL_S = 60
#: What a killed process's kiosks lose of their availability, at most.
SIGN_OF_LIFE_S = 60

_NEVER_MET = DisplayChange.OFFLINE, -inf


class PresenceLog:
    def __init__(self, server: str, hub: DisplayHub, journal: Journal) -> None:
        self._server = server
        self._hub = hub
        self._journal = journal
        #: The state in the history, and when that was written.
        self._recorded: dict[DisplayId, tuple[str, float]] = {}
        #: The site's id, a state that differs from the history, and since when it has.
        self._pending: dict[DisplayId, tuple[int, str, float]] = {}
        self._written_at = -inf

    def note(self, sighting: DisplayStatus) -> None:
        site, display = self._hub.site(sighting.site_code), sighting.id
        if not (site and site.id and sighting.key.startswith(KIOSK)):
            return
        state = DisplayChange.MUTE if sighting.sound is False else DisplayChange.ONLINE
        state = state if sighting.online else DisplayChange.OFFLINE
        pending = self._pending.get(display)
        if state == self._recorded.get(display, _NEVER_MET)[0]:
            self._pending.pop(display, None)
        else:
            since = pending[2] if pending else sighting.last_seen or self._hub.clock.now()
            self._pending[display] = site.id, state, since

    async def follow(self) -> None:
        try:
            while True:
                await asyncio.sleep(1)
                self.write()
        finally:
            self.write(last=True)

    def write(self, last: bool = False) -> None:
        now = self._hub.clock.now()
        changes = []
        for display, (site_id, state, since) in list(self._pending.items()):
            recorded_at = self._recorded.get(display, _NEVER_MET)[1]
            if last or (now - since >= SETTLE_S and now - recorded_at >= ROW_INTERVAL_S):
                del self._pending[display]
                self._recorded[display] = state, now
                changes.append((site_id, display[1], state, since))
        if changes or (self._recorded and (last or now - self._written_at >= SIGN_OF_LIFE_S)):
            self._written_at = now
            self._journal.append(PresenceEntry(self._server, now, changes))
