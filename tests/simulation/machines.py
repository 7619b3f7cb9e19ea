"""A machine's clock and disk, and a server process on it."""

import errno
import fcntl
import os
from math import inf

from channels.routing import URLRouter

from alerts.rules.alert import Stage
from eewfleet.routing import websocket_urlpatterns
from eewfleet.server.node import Node
from eewfleet.server.wiring import wire
from receivers.runtime.clock import Clock
from tests.simulation.database import MadeUpConfiguration
from tests.simulation.displays import Shown, State
from tests.simulation.loop import Loop
from tests.simulation.networks import Local, Redis
from tests.simulation.schedule import EPOCH

EPOCH_S = EPOCH.timestamp()


class Machine:
    def __init__(self, world, name):
        self.name = name
        self.folder = world.folder / name
        self.folder.mkdir()
        self.skew_s = self.most_ahead_s = world.schedule.skews_s.get(name, 0.0)
        self.booted_s = world.random(name).uniform(100, 100_000)
        #: By report, when a process here first said that it was on disk.
        self.accepted = {}
        self._world = world

    def time(self):
        return EPOCH_S + self._world.scheduler.now + self.skew_s

    def step_clock(self, by_s):
        self.skew_s += by_s
        self.most_ahead_s = max(self.most_ahead_s, self.skew_s)

    def check_disk(self):
        for kind, number in (("disk full", errno.ENOSPC), ("disk failing", errno.EIO)):
            if self._world.has(kind, self.name):
                self._world.totals["writes refused by a disk"] += 1
                raise OSError(number, os.strerror(number))


class MachineClock(Clock):
    def __init__(self, machine, loop):
        super().__init__()
        self.machine, self.monotonic = machine.time, loop.time


class Process:
    """One life of a server process. Its times are true ones."""

    def __init__(self, world, place):
        self.place, self.machine = place, world.machines[place[0]]
        self.name = f"{self.machine.name}:{place}:{len(world.lives)}"
        self.loop = Loop(world.scheduler, self, self.machine.booted_s)
        self.redis, self.local = Redis(world, self), Local(world, self)
        self.node = self.router = None
        self.sockets, self.descriptors = [], set()
        self.started_at, self.serving_at, self.stopping_at, self.ended_at = world.now, inf, inf, inf
        #: By report, when it was first handed to the pipeline.
        self.received = {}
        #: What had been accepted into its data folder before it started.
        self.inherited = list(self.machine.accepted)
        #: By site, what it had to show from its journal alone, before any peer could tell it.
        self.recovered = {}
        self._world, self._random = world, world.random(self.name)
        self.loop.create_task(self._start())

    def __str__(self):
        return self.name.partition(":")[2]

    @property
    def is_serving(self):
        return self.serving_at < inf and self.stopping_at == inf

    def thread_time_s(self):
        if self._world.has("disk slow", self.machine.name):
            return self._random.uniform(0.5, 8)
        return self._random.uniform(0.0005, 0.01)

    def stop(self):
        async def stop():
            await self.node.stop()
            self.kill()

        self.stopping_at = self._world.now
        self.loop.create_task(stop())

    def kill(self):
        """None of its code runs again. The kernel closes its sockets and lets go of its locks."""
        if self.ended_at < inf:
            return
        self.loop.is_held = True
        self.ended_at = self._world.now
        self.stopping_at = min(self.stopping_at, self.ended_at)
        del self._world.processes[self.place]
        self._world.note(self, "has ended")
        for socket in self.sockets:
            socket.reset()
        for descriptor in self.descriptors:
            fcntl.flock(descriptor, fcntl.LOCK_UN)

    async def _start(self):
        self.node = node = Node(
            self.machine.folder,
            lambda *batch: None,
            name=self.name,
            clock=MachineClock(self.machine, self.loop),
            networks=(self.redis, self.local),
            configuration=MadeUpConfiguration(self._world, self.machine.folder / "snapshot"),
        )
        wire(node)
        self.router = URLRouter(websocket_urlpatterns(node))
        await node.start()
        self.serving_at = self._world.now
        for site, place in node.engine.fleet.places.items():
            self.recovered[site] = State(
                self.serving_at, self, list(map(_shown, node.engine.alerts_at(place)))
            )
        self._world.note(self, "has started")


def _shown(alert):
    source = alert.cause.source
    return Shown(alert.mode, alert.event_id, Stage(alert.stage).name.lower(), source and source.magnitude)
