"""A started node with its monitor, on quick timers, without sockets, database or Redis."""

import asyncio
import functools
import json

import pytest

from alerts.history.storage import FleetEntry
from alerts.rules.engine import Fleet
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.server.node import Node
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.delivery import Arrival
from receivers.runtime.peers import Peers
from tests.support.clients import TOYAMA

_QUICK = {
    "alerts.displays.hub.HEARTBEAT_S": 0.04,
    "alerts.displays.hub.RETRY_S": 0.01,
    "alerts.displays.pushing.PUSH_LIMIT_S": 0.05,
    "eewfleet.diagnosis.monitor.TICK_S": 0.02,
    "eewfleet.diagnosis.monitor.GIVE_WAY_S": 0.01,
    "eewfleet.server.pipeline.EXPIRY_TICK_S": 0.01,
    "receivers.runtime.background.RESTART_AFTER_S": 0.01,
    "receivers.runtime.supervision.TICK_S": 0.02,
    "receivers.runtime.supervision.STEADY_S": 0.3,
    "receivers.runtime.supervision.LOSS_SHOWN_S": 0.3,
}
PATIENCE_S = 60


async def until(predicate):
    async with asyncio.timeout(PATIENCE_S):
        while not (result := predicate()):
            await asyncio.sleep(0.005)
    return result


async def for_ever(*arguments):
    await asyncio.Future()


def fail(*arguments):
    raise RuntimeError("made to fail")


class Screen:
    def __init__(self, site_code):
        self.site_code = site_code
        self.messages = []

    async def push(self, text):
        self.messages.append(json.loads(text))

    @property
    def able(self):
        return self.messages[-1].get("health", {}).get("able") if self.messages else None

    @property
    def alerts(self):
        return next((each["alerts"] for each in reversed(self.messages) if "alerts" in each), None)

    async def says(self, able):
        """Waits for a new message that does."""
        count = len(self.messages)
        await until(lambda: len(self.messages) > count and self.able is able)


class Rig:
    def __init__(self, folder, codes=("a", "b", "c")):
        self.node = node = Node(folder, lambda *batch: None)
        node.shipper.start = lambda: None
        self.hub = node.displays
        self.monitor = Monitor(node.checks, self.hub)
        node.loops.append(self.monitor.run)
        sites = [SiteSpec(code, code, **TOYAMA, id=id) for id, code in enumerate(codes, 1)]
        node.pipeline.replace_fleet(Fleet(sites, Reference()), FleetEntry.of(sites))

    async def start(self):
        """Returns a screen for each site."""
        await self.node.start()
        screens = [Screen(site.code) for site in self.node.engine.fleet.sites]
        for screen in screens:
            await self.hub.attach(screen)
        return screens

    def deliver(self, telegram):
        return self.node.pipeline.deliver(Arrival(telegram, "test"))


def quickly(test):
    """Runs an async test on quick timers."""

    @functools.wraps(test)
    def run(**fixtures):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in _QUICK.items():
                patch.setattr(name, value)
            # These would change the whole of the tests' process.
            patch.setattr("eewfleet.server.node.collect_when_calm", for_ever)
            patch.setattr("sys.setswitchinterval", lambda seconds: None)
            patch.setattr(Peers, "run", for_ever)
            asyncio.run(test(**fixtures))

    return run
