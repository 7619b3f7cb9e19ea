"""One server process: a whole receiver."""

import asyncio
import os
import secrets
import socket
import sys
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from alerts.displays.consumers import DisplayGate
from alerts.displays.hub import DisplayHub
from alerts.displays.sessions import Sessions
from alerts.rules.engine import Engine, Fleet
from eewfleet.server.guards import guard_pipeline, relays_telegrams
from eewfleet.server.pipeline import Pipeline
from eewfleet.server.recovery import recover
from eewfleet.server.relay import Relay
from forecasts.methods.reference import Reference
from receivers.journal.archiving import Batch
from receivers.journal.shipper import Shipper
from receivers.journal.writer import Journal
from receivers.runtime.background import spawn
from receivers.runtime.checks import Check
from receivers.runtime.clock import Clock
from receivers.runtime.configuration import Configuration
from receivers.runtime.garbage import collect_when_calm
from receivers.runtime.networks import LocalNetwork, Network, RedisNetwork
from receivers.runtime.peers import Peers
from receivers.runtime.supervision import STALL_TICKS, Job, Supervision, side_job

T = TypeVar("T")

STOP_LIMIT_S = 3
#: How long the event loop waits for a busy thread, each time numpy has let go of the interpreter.
SWITCH_INTERVAL_S = 0.0002


def journal_folder(data_dir: Path) -> Path:
    return data_dir / "journal"


class Node:
    """The spine. Everything else is a part, which `eewfleet.server.wiring` attaches."""

    def __init__(
        self,
        data_dir: Path,
        send_to_archive: Callable[[str, Batch, float], None],
        *,
        name: str = "",
        clock: Clock | None = None,
        networks: tuple[Network, Network] | None = None,
        configuration: Configuration | None = None,
    ) -> None:
        """The keywords are the outside world, which a simulation replaces. The first network is Redis."""
        # The suffix tells a restarted process from its predecessor, even under the same process id.
        self.name = name or f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(2)}"
        self.data_dir = data_dir
        self.clock = clock or Clock()
        self.configuration = configuration or Configuration(data_dir / "snapshot")
        self.engine = Engine(Fleet([], Reference()))
        self.displays = DisplayHub(self.engine, self.clock)
        self.sessions = Sessions()
        tokens = self.configuration.keyring("display-tokens", "fleet")
        self.display_gate = DisplayGate(self.displays, tokens, self.sessions, self.configuration.catch_up)
        self.supervision = Supervision(self.clock)
        networks = networks or (RedisNetwork(), LocalNetwork(data_dir))
        self.peers = Peers(self.name, self.clock, self.supervision, *networks)
        self.journal = Journal(journal_folder(data_dir))
        self.shipper = Shipper(self.journal, send_to_archive)

        self.pipeline = Pipeline(self.name, self.engine, self.clock, self.journal, self.displays.alerts_sent)
        self.pipeline.watchers.append(self.displays.alerts_changed)
        relay = Relay(self.peers, self.pipeline.deliver)
        self.pipeline.on_arrival.append(relay.pass_on)
        self.pipeline.on_recovery.append(relay.remember)
        self.peers.relays_telegrams = lambda: relays_telegrams(relay, self.pipeline, self.supervision)

        #: Each says, from memory and at once, how its part is doing. Called on the event loop.
        self.checks: list[Callable[[], Iterable[Check]]] = [
            self.supervision.checks,
            self.configuration.checks,
            self.displays.checks,
        ]
        #: What one part offers to views and to other parts, by its class.
        self.parts: dict[type, Any] = {}
        #: Loops that run from when running alerts have been recovered until the process stops.
        #: While one fails the process cannot alert, unless it is a `Job` that says otherwise.
        self.loops: list[Callable[[], Awaitable[None]]] = [
            Job(self.displays.send_states, stall_ticks=STALL_TICKS),
            Job(self.displays.send_heartbeats, stall_ticks=STALL_TICKS),
            Job(self.pipeline.end_alerts_on_time, stall_ticks=STALL_TICKS),
            self.peers.run,
            side_job(self._collect_garbage),
        ]
        #: Serves a connected socket as if it had come to the port. Set by the server.
        self.adopt: Callable[[socket.socket], None] | None = None
        self._tasks: list[asyncio.Task[None]] = []

    def add(self, part: T) -> T:
        self.parts[type(part)] = part
        return part

    async def start(self) -> None:
        guard_pipeline(self.pipeline, self.supervision)
        spawn(self.supervision.keep_running(side_job(self.journal.run)))
        await self.configuration.start()
        recover(self.journal.folder, self.pipeline, self.clock)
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

    async def _collect_garbage(self) -> None:
        await collect_when_calm(lambda: not self.engine.places_with_alerts())
