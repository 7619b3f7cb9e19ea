"""Feeds on the real alert path, in this process, on an event loop of their own."""

import asyncio
import threading
import time
from itertools import count

from alerts.history.storage import FleetEntry
from alerts.rules.engine import Engine, Fleet
from eewfleet.server.pipeline import Pipeline
from eewfleet.server.relay import Relay
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.feeds import web
from receivers.feeds.manager import FeedManager
from receivers.feeds.spec import FeedSpec
from receivers.journal.writer import Journal
from receivers.runtime.background import run_together, spawn
from receivers.runtime.clock import Clock
from receivers.runtime.peers import Peers, host_of
from receivers.runtime.supervision import Supervision
from receivers.runtime.vault import seal
from tests.support.clients import TOYAMA
from tests.support.network import Cluster
from tests.support.waiting import wait_for

_ids = count(1)


def feed(kind, url, key="", name=None, **settings):
    return FeedSpec(next(_ids), name or kind, kind, url, seal(key), **settings)


class Loop:
    def __init__(self):
        self.processes, self.cluster = [], Cluster()
        self._started = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        self._thread.start()
        self._started.wait()

    async def _run(self):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        self._started.set()
        await self._stop.wait()

    def call(self, function, *arguments):
        async def on_the_loop():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(on_the_loop(), self._loop).result(60)

    def stop(self):
        self.call(self._stop.set)
        self._thread.join(60)


class QuickPeers(Peers):
    """One that is cut off is missed at once, so that no test waits out the silence."""

    def __init__(self, name, clock, loop):
        self.redis, self.local = loop.cluster.networks(name, host_of(name))
        super().__init__(name, clock, Supervision(clock), self.redis, self.local)
        self._everyone = loop.processes

    def set_reachable(self, is_up):
        self.redis.is_up = self.local.is_up = is_up

    def others(self):
        return super().others() & {each.name for each in self._everyone if self._reaches(each.peers)}

    def _reaches(self, other):
        locally = host_of(self.name) == host_of(other.name) and self.local.is_up and other.local.is_up
        return locally or (self.redis.is_up and other.redis.is_up)


class Process:
    """As much of a server process as the feeds touch, with one site in Toyama."""

    def __init__(self, loop, folder, name):
        self.name = name
        self.arrivals, self.entries, self.stations = [], [], {}
        self._loop = loop
        loop.call(self._start, folder)

    def _start(self, folder):
        sites, clock = [SiteSpec(code="toyama", name="Toyama", **TOYAMA)], Clock()
        self.engine = Engine(Fleet(sites, Reference()))
        self.journal = Journal(folder / "journal")
        self.pipeline = Pipeline(self.name, self.engine, clock, self.journal, lambda: asyncio.sleep(0))
        self.pipeline.replace_fleet(self.engine.fleet, FleetEntry.of(sites))
        self.peers = QuickPeers(self.name, clock, self._loop)
        self._loop.processes.append(self)
        self.manager = FeedManager(
            self.peers, self.pipeline.deliver, self.entries.append, folder / "feeds", self._store_stations
        )
        self.pipeline.on_arrival += [
            Relay(self.peers, self.pipeline.deliver).pass_on,
            self.manager.note_arrival,
            lambda arrival, receipt: self.arrivals.append((arrival, receipt)),
        ]
        spawn(self.journal.run())
        loops = self.peers.run(), self.manager.run(), self.manager.forecast_feeds.keep_saved()
        self._running = spawn(run_together(*loops))

    def _store_stations(self, realtime, rows, source):
        self.stations["realtime" if realtime else "intensity"] = rows

    def configure(self, *feeds):
        self._loop.call(self.manager.configure, feeds)

    def call(self, function):
        return self._loop.call(function)

    def deliver(self, arrival):
        self._loop.call(self.pipeline.deliver, arrival)

    def stop(self):
        self.peers.set_reachable(False)
        self._loop.call(self._running.cancel)
        wait_for(self._running.done)

    def status(self, name=None):
        return next(each for each in self._loop.call(self.manager.statuses) if name in (None, each.name))

    def check(self, kind="feed", subject=None):
        checks = self._loop.call(lambda: list(self.manager.checks()))
        return next((each for each in checks if each.kind == kind and subject in (None, each.subject)), None)

    def clock_samples(self):
        return self._loop.call(self.manager.clock_samples)

    def wait_for_ability(self, level):
        wait_for(lambda: self.check("feeds").level is level, lambda: self.check("feeds"), interval=0.01)

    def alerts(self):
        return self._loop.call(self.engine.alerts_at, 0)

    def wait_until_up(self, name=None):
        wait_for(lambda: self.status(name).up, lambda: self.status(name))

    def wait_for_error(self, words, name=None):
        def error():
            return (cause := self.status(name).last_error) and words in cause.en

        wait_for(error, lambda: f"{words!r} in {self.status(name)}", interval=0.01)

    def wait_for_alert(self, quake):
        def alert():
            return next((each for each in self.alerts() if each.event_id == quake.event_id), None)

        return wait_for(alert, lambda: [receipt.detail for _, receipt in self.arrivals])

    def receipts(self, count):
        wait_for(lambda: len(self.arrivals) >= count, lambda: f"{count} arrivals, not {len(self.arrivals)}")
        return [receipt for _, receipt in self.arrivals]


def fall_mute(server, monkeypatch):
    """The limit of silence is short only from the last pong on, so that a busy machine does not reach it."""
    reply = server.reply

    def last_reply(client, message):
        monkeypatch.setattr(web, "PONG_WITHIN_S", 0.3)
        server.mute, server.reply = True, reply
        reply(client, message)

    server.reply = last_reply


def stays(condition, seconds=0.35):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if not condition():
            return False
        time.sleep(0.02)
    return True
