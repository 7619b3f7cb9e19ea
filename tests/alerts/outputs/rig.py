"""The outputs of a server process without the rest of it: a real engine, switchboard and sockets."""

import asyncio
import time
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count

from alerts.displays.hub import DisplayHub
from alerts.outputs.configuration import locate_all
from alerts.outputs.kinds import locate
from alerts.outputs.kinds.webhook import new_secret
from alerts.outputs.rule import OutputSpec, Rule
from alerts.outputs.switchboard import Switchboard
from alerts.rules.engine import Engine, Fleet
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from receivers.reports import JST
from receivers.runtime.clock import Clock
from receivers.runtime.vault import seal
from tests.alerts.outputs.devices import run
from tests.support.clients import TOYAMA
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for

_numbers = count(1)


def site(code="toyama", **columns):
    return SiteSpec(code, **{"name": "富山工場", "id": 1, "hold_s": 600, **TOYAMA, **columns})


def output(kind, url, site_code="toyama", body="json", **rule):
    number, shown = next(_numbers), locate(kind, url).shown
    return OutputSpec(
        number,
        1,
        site_code,
        f"{kind} {number}",
        kind,
        seal(url),
        shown,
        seal(new_secret()),
        body,
        Rule(**rule),
    )


def under_the_site(**fields):
    """The shaking has arrived, so the alert lasts for just the site's hold."""
    return Quake(datetime.now(JST).replace(microsecond=0) - timedelta(seconds=8), latitude=36.7, **fields)


class Rig:
    def __init__(self, folder, outputs, sites, cluster, recovered):
        self.folder = folder
        self.attempts = []
        self.clock = Clock()
        self.engine = Engine(Fleet(sites, Reference()))
        self.hub = DisplayHub(self.engine, self.clock)
        self.peers = cluster.peers(f"process {next(_numbers)}", self.clock)
        self.board = Switchboard(
            self.hub, self.peers, folder, lambda entry: self.attempts.extend(entry.attempts)
        )
        #: As the journal would have them.
        self.reports = list(recovered)
        for report, at in recovered:
            self.engine.decide(report, at)
        self.engine.expire(time.time())
        self.configure(*outputs)
        self.call(self._start)

    def _start(self):
        self._tasks = [
            asyncio.create_task(loop()) for loop in (self.board.run, self._end_alerts, self.peers.run)
        ]

    async def _end_alerts(self):
        while True:
            self.engine.expire(self.clock.now())
            self._announce(self.engine.take_quiet_changes())
            await asyncio.sleep(0.02)

    def _announce(self, places, decisions=None):
        codes = [self.engine.fleet.sites[place].code for place in places]
        for watcher in (self.hub, self.board):
            watcher.alerts_changed(codes, decisions)

    def stop(self):
        async def stop():
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)

        run(stop())

    def call(self, function, *arguments):
        async def on_the_loop():
            return function(*arguments)

        return run(on_the_loop())

    def settled(self):
        wait_for(self.board._shared.settled.is_set)
        return self

    def configure(self, *outputs):
        self.call(self.board.configure, locate_all(list(outputs)))

    def send(self, telegram, *, also=(), **changes):
        """Deliver to this process and, in the same moment, to those in `also`."""
        report = replace(decode(telegram)[0], **changes)

        def deliver():
            for rig in (self, *also):
                rig.reports.append((report, now := rig.clock.now()))
                decisions = rig.engine.decide(report, now)
                rig._announce(decisions.urgent_first(), decisions)

        self.call(deliver)

    def is_quiet(self):
        return not self.call(self.engine.places_with_alerts)

    def checks(self):
        return self.call(lambda: [*self.board.checks(), *self.peers.supervision.checks()])

    def levels(self):
        return [check.level.name for check in self.checks()]

    def history(self, spec):
        return [
            (attempt.action, attempt.succeeded) for attempt in self.attempts if attempt.output_id == spec.id
        ]


def let_things_happen(seconds=1):
    """Before asserting that something has not happened."""
    time.sleep(seconds)
