"""Plays drills in a server process. Every process plays them all, and the pipeline drops the repeats."""

import asyncio
import logging

from channels.db import database_sync_to_async
from django.db import DatabaseError, InterfaceError

from alerts.displays.hub import DisplayHub
from alerts.drills.agenda import Cue, Playback, read_agenda
from receivers.delivery import Arrival, Deliver
from receivers.runtime.background import spawn, wait_until_set

logger = logging.getLogger(__name__)

#: A telegram that could not go out within this of its time is left out.
LATE_S = 5
RETRY_S = 1
#: The clock may be corrected during a long wait.
LONGEST_WAIT_S = 5


class Player:
    def __init__(self, hub: DisplayHub, deliver: Deliver) -> None:
        self._hub = hub
        self._deliver = deliver
        self._changed = asyncio.Event()
        self._playing: dict[Playback, asyncio.Task[None]] = {}

    def drills_changed(self) -> None:
        self._changed.set()

    async def run(self) -> None:
        """Nothing starts from memory alone: without the database, a drill may have been called off."""
        read = database_sync_to_async(read_agenda, thread_sensitive=False)
        while True:
            self._changed.clear()
            try:
                agenda = await read(self._hub.clock.now, frozenset(self._playing))
            except (DatabaseError, InterfaceError):
                await asyncio.sleep(RETRY_S)
                continue
            for playback in self._playing.keys() - agenda.playbacks.keys():
                self._playing.pop(playback).cancel()
            for playback, cues in agenda.playbacks.items():
                if playback not in self._playing:
                    self._playing[playback] = spawn(self._play(playback, cues))
            await self._wait(agenda.next_at)

    async def _wait(self, until: float | None) -> None:
        while not self._changed.is_set():
            left_s = LONGEST_WAIT_S if until is None else until - self._hub.clock.now()
            if left_s <= 0:
                return
            await wait_until_set(self._changed, min(left_s, LONGEST_WAIT_S))

    async def _play(self, playback: Playback, cues: list[Cue]) -> None:
        for cue in cues:
            await asyncio.sleep(cue.due_at - self._hub.clock.now())
            await self._hub.alerts_sent()
            if cue.cancels or self._hub.clock.now() - cue.due_at <= LATE_S:
                self._deliver(Arrival(cue.telegram, f"drill:{playback.drill_id}"))
            else:
                logger.info("A telegram of drill %d is left out: its time has passed", playback.drill_id)
