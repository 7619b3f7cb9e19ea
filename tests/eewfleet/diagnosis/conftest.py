import asyncio

import pytest

from eewfleet.diagnosis import colleagues, notifier
from eewfleet.diagnosis.contacts import ContactSpec
from eewfleet.models import Contact
from receivers.runtime.peers import Peers
from receivers.runtime.vault import seal
from tests.alerts.outputs.devices import Website
from tests.eewfleet.diagnosis.mailbox import Mailbox


class Play:
    """Shows notifiers their checks round by round, and waits for what they send."""

    def __init__(self, folder):
        self.has_redis = True
        self._folder = folder
        self._time = 0
        self._peers = {}

    def now(self):
        return self._time

    def new(self, *contacts, name="test", folder=""):
        (self._folder / folder).mkdir(exist_ok=True)
        made = notifier.Notifier(self._folder / folder, peers := Peers(name), self)
        made.contacts, self._peers[made] = list(contacts), peers
        return made

    def __call__(self, notifiers, *steps):
        """A step is the seconds that pass, and then the checks: the same for all, or by notifier."""

        async def main():
            for seconds, checks in steps:
                self._time += seconds
                for each in notifiers:
                    shown = checks.get(each, []) if isinstance(checks, dict) else checks
                    each.note([*shown, *each.checks()])
                    self._carry(self._peers[each])
                    await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

        asyncio.run(main())

    def _carry(self, sender):
        while sender._unsent:
            message = sender._unsent.popleft()
            for peers in self._peers.values() if self.has_redis else ():
                peers._dispatch(message)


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
    monkeypatch.setattr(colleagues, "EVERY_S", 0)
    return Play(tmp_path)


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
