"""A server process's console part without sockets, database or Redis, on a clock that the test sets."""

import asyncio
import json
import secrets
from contextlib import asynccontextmanager
from unittest.mock import Mock

from alerts.console.consumers import ConsoleConsumer, ConsoleGate
from alerts.console.presence import Presence
from alerts.displays.consumers import DisplayConsumer, Kiosk
from alerts.displays.sessions import ACT_AT_SITE, Viewer
from alerts.history.storage import FleetEntry
from alerts.outputs.operator import OperatorDesk
from alerts.rules.engine import Fleet
from eewfleet.server.node import Node
from eewfleet.server.wiring import wire_console, wire_presence
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.delivery import Arrival
from tests.support.clients import NAHA, TOYAMA
from tests.support.network import Cluster

SITES = (
    SiteSpec("toyama", "富山", **TOYAMA, accept_training=True, id=1),
    SiteSpec("naha", "那覇", **NAHA, id=2),
    SiteSpec("osaka", "大阪", 34.7, 135.5, min_intensity="5-", id=3),
)
ADMIN = Viewer(1, "admin", None, frozenset([ACT_AT_SITE]))
AUDITOR = Viewer(2, "auditor", None, frozenset())
KIOSK = Kiosk(7, "toyama", "受付")


def staff_of(*codes):
    return Viewer(3, "staff", frozenset(codes), frozenset([ACT_AT_SITE]))


async def until(predicate):
    async with asyncio.timeout(60):
        while not (result := predicate()):
            await asyncio.sleep(0.01)
    return result


class Client:
    """The far end of a consumer."""

    def __init__(self, consumer):
        self.consumer = consumer
        self.messages = []
        consumer.base_send = self._take

    async def _take(self, message):
        if "text" in message:
            self.messages.append(json.loads(message["text"]))

    async def say(self, kind, **content):
        """Returns the error that this is answered with, if any."""
        before = len(self.messages)
        await self.consumer.receive(json.dumps({"type": kind, **content}))
        return next((m["detail"] for m in self.messages[before:] if m["type"] == "error"), None)

    def latest(self, key):
        return next((message[key] for message in reversed(self.messages) if key in message), None)

    def site(self, code):
        """A console's row, with every change applied."""
        row = {}
        for message in self.messages:
            row = {} if message["type"] == "state" else row
            row |= next((site for site in message.get("sites", ()) if site["code"] == code), {})
        return row


class Rig:
    def __init__(self, folder, cluster=None):
        name = secrets.token_hex(4)
        networks = (cluster or Cluster()).networks(name, folder)
        self.node = node = Node(folder, lambda *batch: None, name=name, networks=networks)
        # There is no database to wait for.
        node.configuration.catch_up = lambda: asyncio.sleep(0)
        self.entries = []
        append = node.journal.append
        node.journal.append = lambda entry: self.entries.append(entry) or append(entry)
        node.loops[:] = [node.displays.send_states, node.pipeline.end_alerts_on_time, node.journal.run]
        node.loops.append(node.peers.run)
        node.parts[OperatorDesk] = Mock(OperatorDesk)
        wire_presence(node)
        wire_console(node)
        self.presence = node.parts[Presence]
        self.set_sites(SITES)

    def set_sites(self, sites):
        self.node.pipeline.replace_fleet(Fleet(sites, Reference()), FleetEntry.of(sites))
        self.node.displays.refresh()

    def deliver(self, *telegrams):
        """All in one turn of the loop."""
        for telegram in telegrams:
            self.node.pipeline.deliver(Arrival(telegram, "test"))

    def skip(self, seconds):
        self.node.clock.offset_s += seconds

    def journalled(self, kind):
        return [entry for entry in self.entries if entry.kind == kind]

    async def display(self, holder=KIOSK, code="toyama"):
        gate = self.node.display_gate
        client = Client(DisplayConsumer(gate))
        client.consumer.site_code, client.consumer.holder = code, holder
        await gate.hub.attach(client.consumer)
        for connected in gate.on_connect:
            connected(client.consumer)
        return client

    async def console(self, viewer=ADMIN):
        async def admit(scope, revoked):
            return viewer

        self.node.sessions.admit = admit
        client = Client(ConsoleConsumer(self.node.parts[ConsoleGate]))
        client.consumer.scope = {}
        await client.consumer.connect()
        await until(lambda: client.messages)
        return client


@asynccontextmanager
async def running(folder, cluster=None):
    rig = Rig(folder, cluster)
    tasks = [asyncio.create_task(loop()) for loop in rig.node.loops]
    try:
        yield rig
    finally:
        for task in tasks:
            task.cancel()
        for result in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(result, Exception):
                raise result


def story(test):
    """Runs an async test with a Rig."""

    def run(tmp_path):
        async def main():
            async with running(tmp_path) as rig:
                await test(rig)

        asyncio.run(main())

    return run
