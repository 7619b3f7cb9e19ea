import pytest

from alerts.outputs import sending, switching
from tests.alerts.outputs import devices
from tests.alerts.outputs.rig import Rig, site
from tests.support.network import Cluster


@pytest.fixture
def start_rig(tmp_path_factory, monkeypatch):
    """`after` is a stopped rig whose disk the new one gets; `cluster` is shared by peers."""
    for module in (sending, switching):
        monkeypatch.setattr(module, "PROBE_S", 0.3)
    # A stop waits only so long for the disk, which other tests keep busy.
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    rigs = []

    def start(*outputs, sites=None, cluster=None, after=None, **columns):
        folder = after.folder if after else tmp_path_factory.mktemp("outputs")
        cluster = cluster or Cluster()
        rigs.append(Rig(folder, outputs, sites or [site(**columns)], cluster, after.reports if after else []))
        return rigs[-1]

    yield start
    for rig in rigs:
        rig.stop()


@pytest.fixture
def start_device():
    started = []

    def start(kind, *arguments):
        started.append(kind(*arguments).start())
        return started[-1]

    yield start
    for device in started:
        getattr(device, "discard", device.stop)()


@pytest.fixture
def relays(start_device):
    return start_device(devices.Relays)


@pytest.fixture
def website(start_device):
    return start_device(devices.Website)


@pytest.fixture
def mail(start_device):
    return start_device(devices.MailServer)
