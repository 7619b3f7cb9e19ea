"""One server process: a whole receiver."""

import asyncio
import os
import secrets
import socket
import sys
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from typing import Any

from alerts.displays.hub import DisplayHub
from alerts.displays.sessions import Sessions
from alerts.displays.socket import DisplayGate
from alerts.rules.engine import Engine, Fleet
from eewfleet.server.configuration import Configuration
from eewfleet.server.garbage import collect_when_calm
from eewfleet.server.guards import guard_pipeline, guard_relay, keeps_losing_telegrams
from eewfleet.server.pipeline import Pipeline
from eewfleet.server.recovery import JournalReader
from eewfleet.server.relay import Relay
from forecasts.methods.reference import Reference
from receivers.background import spawn
from receivers.checks import Check, Level
from receivers.clock import Clock
from receivers.journal.archiving import Batch
from receivers.journal.shipper import Shipper
from receivers.journal.writer import Journal
from receivers.peers import Peers
from receivers.supervision import STALL_TICKS, Duty, Supervision, chore

STOP_LIMIT_S = 3
#: A journal that takes longer over a write brings its siblings nothing in time.
SLOW_JOURNAL_S = 5
#: How long the event loop waits for a busy thread, each time numpy has let go of the interpreter.
SWITCH_INTERVAL_S = 0.0002


def journal_folder(data_dir: Path) -> Path:
    return data_dir / "journal"


class Node:
    """The spine. Everything else is a part, which attaches itself: see `eewfleet.server.parts`."""

    def __init__(self, data_dir: Path, send_to_archive: Callable[[str, Batch, float], None]) -> None:
        # The suffix tells a restarted process from its predecessor, even under the same process id.
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(2)}"
        self.data_dir = data_dir
        self.clock = Clock()
        self.configuration = Configuration(data_dir / "snapshot")
        self.engine = Engine(Fleet([], Reference()))
        self.displays = DisplayHub(self.engine, self.clock)
        self.sessions = Sessions()
        tokens = self.configuration.keyring("display-tokens", "fleet")
        self.display_gate = DisplayGate(self.displays, tokens, self.sessions, self.configuration.catch_up)
        self.supervision = Supervision()
        self.peers = Peers(self.name)
        self.journal = Journal(journal_folder(data_dir))
        self.shipper = Shipper(self.journal, send_to_archive)

        self.pipeline = Pipeline(self.name, self.engine, self.clock, self.journal, self.displays.alerts_sent)
        self.pipeline.watchers.append(self.displays.alerts_changed)
        self._relay = Relay(self.peers, self.pipeline.deliver)
        self.pipeline.on_arrival.append(self._relay.pass_on)
        self._journal_reader = JournalReader(self.name, self.journal, self.pipeline)
        self._following = Duty(
            self._journal_reader.follow, Level.DEGRADED, 2 * STALL_TICKS, is_replaceable=False
        )

        #: Each says, from memory and at once, how its part is doing. Called on the event loop.
        self.checks: list[Callable[[], Iterable[Check]]] = [
            self.supervision.checks,
            self.configuration.checks,
            self.displays.checks,
        ]
        #: What one part offers to views and to other parts, by its class.
        self.parts: dict[type, Any] = {}
        #: Routes to ASGI applications. HTTP ones come before Django's, and need no database.
        self.socket_routes: list[Any] = []
        self.http_routes: list[Any] = []
        #: Loops that run from when running alerts have been recovered until the process stops.
        #: While one fails the process cannot alert, unless it is a `Duty` that says otherwise.
        self.loops: list[Callable[[], Awaitable[None]]] = [
            Duty(self.displays.send_states, stall_ticks=STALL_TICKS),
            Duty(self.displays.send_heartbeats, stall_ticks=STALL_TICKS),
            Duty(self.pipeline.end_alerts_on_time, stall_ticks=STALL_TICKS),
            self.peers.run,
            self._following,
            chore(lambda: collect_when_calm(lambda: not self.engine.places_with_alerts())),
        ]
        #: Serves a connected socket as if it had come to the port. Set by the server.
        self.adopt: Callable[[socket.socket], None] | None = None
        self._tasks: list[asyncio.Task[None]] = []

    def shares_journal(self) -> bool:
        """Whether telegrams can pass between this process and its siblings without Redis."""
        is_written = self.journal.error is None and self.journal.waiting_s < SLOW_JOURNAL_S
        is_read = self.supervision.is_well(self._following)
        return is_written and is_read and not keeps_losing_telegrams(self.pipeline, self.supervision)

    async def start(self) -> None:
        guard_pipeline(self.pipeline, self.supervision)
        guard_relay(self._relay, self.peers, self.pipeline, self.supervision)
        spawn(self.supervision.keep_running(chore(self.journal.run)))
        await self.configuration.start()
        self._journal_reader.recover()
        self.engine.expire(self.clock.now())
        self._tasks = [spawn(self.supervision.keep_running(loop)) for loop in self.loops]
        self.shipper.start()
        sys.setswitchinterval(SWITCH_INTERVAL_S)

    async def stop(self) -> None:
        await self.peers.say_goodbye()
        for task in self._tasks:
            task.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=STOP_LIMIT_S)
        await asyncio.wait([spawn(self.journal.flush())], timeout=STOP_LIMIT_S)
