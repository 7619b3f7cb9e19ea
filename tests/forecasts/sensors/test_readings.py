import asyncio
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from forecasts.sensors.readings import KnownSensor, Sensors
from forecasts.sites.spec import SiteSpec
from receivers.delivery import Receipt, Status
from receivers.formats import decode
from receivers.reports import Accuracy
from receivers.runtime.background import spawn
from receivers.runtime.clock import Clock
from tests.support.network import Cluster
from tests.support.telegrams import Quake
from tests.support.waiting import until

SENSOR, SITE = KnownSensor(1, "toyama", "Basement"), SiteSpec("toyama", "Toyama", 36.7, 137.2, id=1)


class Process(Clock):
    """Has a clock that the test moves."""

    def __init__(self, cluster=None, name="test"):
        super().__init__()
        self.time, self.delivered, self.peaks = 1.9e9, 0, []
        tokens = SimpleNamespace(replace=lambda sensors: None)
        self.peers = (cluster or Cluster()).peers(name, self)
        self.sensors = Sensors(tokens, lambda code: SITE, self.deliver, self, self.peers)
        self.sensors.replace({"digest": SENSOR})

    def now(self):
        return self.time

    machine = monotonic = now

    async def append(self, entry):
        self.peaks.append(entry.value)

    async def deliver(self, arrival):
        self.delivered += 1
        [report] = decode(arrival.telegram)
        return Receipt(Status.ACCEPTED, "", (self.sensors.adapt(report, self.time),))

    def each_minute(self, *intensities, behind=0):
        for intensity in intensities:
            self.time += 60
            asyncio.run(self.sensors.take(SENSOR, intensity, self.time - behind))
        [check] = self.sensors.checks()
        return check.text.en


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


def test_a_process_that_missed_a_sign_of_life_learns_it_with_its_age():
    cluster = Cluster()
    one, other = Process(cluster, "a"), Process(cluster, "b")

    def is_silent_after(seconds):
        other.time += seconds
        return "silent" in next(other.sensors.checks()).text.en

    async def main():
        await one.sensors.take(SENSOR, 0, one.time)
        one.time += 200
        assert is_silent_after(400)
        spawn(one.peers.run()), spawn(other.peers.run())
        await until(lambda: not is_silent_after(0))
        assert is_silent_after(101)

    asyncio.run(main())


@pytest.mark.parametrize("ahead_s", [-180, -30, 0, 180])
@pytest.mark.parametrize("live", [True, False])
def test_a_report_that_is_judged_by_another_clock_bears_out_a_reading(ahead_s, live):
    process = Process()
    judged_at = process.time - ahead_s
    [report] = decode(Quake(datetime.fromtimestamp(judged_at - 5, UTC), latitude=36.8).forecast())

    async def feel():
        running = asyncio.create_task(process.sensors.run())
        if live:
            await asyncio.sleep(0)
        process.sensors.adapt(report, judged_at)
        running.cancel()
        return await process.sensors.take(SENSOR, 6, process.time)

    # One from the journal stays where it was in time.
    borne_out = asyncio.run(feel()).reports[0].accuracy is Accuracy.MULTI_STATION
    assert borne_out == (live or ahead_s == 0)
