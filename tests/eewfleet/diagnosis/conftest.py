import asyncio
from contextlib import closing

import pytest

from eewfleet.diagnosis import notification_log, notifier
from eewfleet.diagnosis.contacts import ContactSpec
from eewfleet.models import Contact
from receivers.runtime.background import cancel_and_wait
from receivers.runtime.clock import Clock
from receivers.runtime.vault import seal
from tests.alerts.outputs.devices import Website
from tests.eewfleet.diagnosis.mailbox import Mailbox
from tests.eewfleet.diagnosis.rig import until
from tests.support.network import Cluster


class Play(Clock):
    """Shows notifiers their checks round by round, and waits for what they send.

    Faults go by `now`, which a step sets. To the peers a round is always half a second.
    """

    def __init__(self, folder):
        super().__init__()
        self.cluster = Cluster()
        self._folder = folder
        self._time = self._monotonic = 0
        self._runner = asyncio.Runner()
        self._peers, self._loops = {}, {}

    def now(self):
        return self._time

    def monotonic(self):
        return self._monotonic

    def new(self, *contacts, name="", folder=""):
        """Each is younger than the one before."""
        self._time += 2**-10
        peers = self.cluster.peers(name or f"here:{len(self._peers)}:x", self, self._folder / folder)
        made = notifier.Notifier(self._folder / folder, peers)
        made.contacts, self._peers[made] = list(contacts), peers

        async def start():
            load, has_loaded = made.log.file.load, asyncio.Event()

            async def load_and_say_so():
                found = await load()
                has_loaded.set()
                return found

            made.log.file.load = load_and_say_so
            self._loops[made] = [asyncio.create_task(loop()) for loop in (peers.run, made.log.run)]
            await has_loaded.wait()

        self._runner.run(start())
        return made

    def stop(self, made):
        self._runner.run(cancel_and_wait(*self._loops.pop(made)))

    def miss_the_absent(self, notifiers):
        """Time passes in which only these are heard."""

        async def main():
            for _ in range(2 * notifier.VALID_S):
                self._monotonic += 0.5
                for each in notifiers:
                    self._peers[each].beat()
                    each._ownership.announce()
                await _settle()

        self._runner.run(main())

    def __call__(self, notifiers, *steps):
        """A step is the seconds that pass, and then the checks: the same for all, or by notifier."""

        async def main():
            for seconds, checks in steps:
                self._time += seconds
                self._monotonic += 0.5
                for each in notifiers:
                    self._peers[each].beat()
                    shown = checks.get(each, []) if isinstance(checks, dict) else checks
                    each.note([*shown, *each.checks()])
                    await until(lambda each=each: not any(a.is_under_way for a in each._attempts.values()))
                    await _settle()

        self._runner.run(main())

    def close(self):
        for made in list(self._loops):
            self.stop(made)
        self._runner.close()


async def _settle():
    for _ in range(10):
        await asyncio.sleep(0)


class OutsideMonitor(Website):
    def __init__(self):
        super().__init__()
        self.status, self.body = 204, b""
        self.contact = ContactSpec("beat", Contact.HEARTBEAT, seal(self.url("/ping")), "en")

    @property
    def paths(self):
        return [request.target for request in self.requests if request.method == "GET"]


@pytest.fixture
def play(tmp_path, monkeypatch):
    monkeypatch.setattr(notifier, "PAUSE_S", 0)
    monkeypatch.setattr(notifier, "SETTLED_S", 0)
    monkeypatch.setattr(notifier, "ANNOUNCE_EVERY_S", 0)
    monkeypatch.setattr(notification_log, "SILENCE_S", 0)
    # Only a round makes a process heard.
    monkeypatch.setattr("receivers.runtime.peers.HEARTBEAT_S", 3600)
    with closing(Play(tmp_path)) as play:
        yield play


@pytest.fixture
def mailbox():
    mailbox = Mailbox()
    mailbox.start()
    yield mailbox
    mailbox.stop()


@pytest.fixture
def outside_monitor(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "*")
    monitor = OutsideMonitor().start()
    yield monitor
    monitor.stop()
