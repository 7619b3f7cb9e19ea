import asyncio
from types import SimpleNamespace

from forecasts.sensors.readings import KnownSensor, Sensors
from forecasts.sites.spec import SiteSpec
from receivers.delivery import Receipt, Status
from receivers.formats import decode
from receivers.peers import Peers

SENSOR, SITE = KnownSensor(1, "toyama", "Basement"), SiteSpec("toyama", "Toyama", 36.7, 137.2, id=1)


class Process:
    """Has a clock that the test moves."""

    def __init__(self):
        self.time, self.delivered, self.peaks = 1.9e9, 0, []
        tokens = SimpleNamespace(replace=lambda sensors: None)
        self.sensors = Sensors(tokens, lambda code: SITE, self.deliver, self, Peers("test"), self)
        self.sensors.replace({"digest": SENSOR})

    def now(self):
        return self.time

    async def append(self, entry):
        self.peaks.append(entry.value)

    async def deliver(self, arrival):
        self.delivered += 1
        [report] = decode(arrival.telegram)
        return Receipt(Status.ACCEPTED, "", (self.sensors.network.adapt(report, self.time),))

    def each_minute(self, *intensities, behind=0):
        for intensity in intensities:
            self.time += 60
            asyncio.run(self.sensors.take(SENSOR, intensity, self.time - behind))
        [check] = self.sensors.checks()
        return check.english


def test_a_stuck_sensor_is_a_fault_and_observes_nothing():
    process = Process()
    assert "no fault" in process.each_minute(-1, 7, 7)
    assert "is stuck" in process.each_minute(7, 7)
    assert "no fault" in process.each_minute(-10, -10)
    assert (process.peaks, process.delivered) == ([7, 7], 5)


def test_a_clock_that_stays_behind_is_a_fault():
    process = Process()
    assert "no fault" in process.each_minute(0, 0, behind=20)
    assert "Set its clock" in process.each_minute(0, behind=20)
    assert "no fault" in process.each_minute(0, behind=1)
