"""Plays drills in a server process. Every process plays them all, and the pipeline drops the repeats."""

import asyncio
import logging
from math import inf

from channels.db import database_sync_to_async
from django.db import DatabaseError, InterfaceError

from alerts.displays.hub import DisplayHub
from alerts.drills.agenda import Cue, Playback, read_agenda
from receivers.delivery import Arrival, Deliver
from receivers.runtime.background import wait_until_set

logger = logging.getLogger(__name__)

#: A telegram that could not go out within this of its time is left out.
LATE_S = 5
RETRY_S = 1
#: The clock may be corrected during a long wait.
LONGEST_WAIT_S = 5


class Player:
    """Reading and playing are two loops, so that a running drill does not wait for the database."""

    def __init__(self, hub: DisplayHub, deliver: Deliver) -> None:
        self._hub = hub
        self._deliver = deliver
        self._changed = asyncio.Event()
        self._cued = asyncio.Event()
        self._unplayed: dict[Playback, list[Cue]] = {}

    def drills_changed(self) -> None:
        self._changed.set()

    async def follow_agenda(self) -> None:
        """Nothing starts from memory alone: without the database, a drill may have been called off."""
        read = database_sync_to_async(read_agenda, thread_sensitive=False)
        while True:
            self._changed.clear()
            try:
                playbacks, next_at = await read(self._hub.clock.now, frozenset(self._unplayed))
            except (DatabaseError, InterfaceError):
                await asyncio.sleep(RETRY_S)
                continue
            self._unplayed = {key: self._unplayed.get(key, list(cues)) for key, cues in playbacks.items()}
            self._cued.set()
            await self._wait(self._changed, next_at or inf)

    async def play(self) -> None:
        while True:
            await self._hub.alerts_sent()
            self._cued.clear()
            self._play_next()
            due = (cues[0].due_at for cues in self._unplayed.values() if cues)
            await self._wait(self._cued, min(due, default=inf))
            await asyncio.sleep(0)

    def _play_next(self) -> None:
        """A cue is struck off only once it is delivered, so the loop tries it again after a failure."""
        now = self._hub.clock.now()
        for playback, cues in self._unplayed.items():
            if cues and cues[0].due_at <= now:
                # To the back, so that a drill which keeps failing holds up no other.
                self._unplayed[playback] = self._unplayed.pop(playback)
                if cues[0].cancels or now - cues[0].due_at <= LATE_S:
                    self._deliver(Arrival(cues[0].telegram, f"drill:{playback.drill_id}"))
                else:
                    logger.info("A telegram of drill %d is left out: its time has passed", playback.drill_id)
                del cues[0]
                return

    async def _wait(self, event: asyncio.Event, until: float) -> None:
        while not event.is_set() and (left_s := until - self._hub.clock.now()) > 0:
            await wait_until_set(event, min(left_s, LONGEST_WAIT_S))
