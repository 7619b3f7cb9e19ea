from forecasts.methods.sensor_network import SensorNetwork, reading_report
from receivers.formats import decode, native
from tests.alerts.rules.timeline import FAR, MID, NEAR, QUAKE, Timeline

SOFT = {**NEAR, "latitude": 34.4, "arv400": 2.0, "correction": 0.2}


class Network(Timeline):
    def __init__(self):
        machine = {**NEAR, "profile": "machine"}
        super().__init__(
            near=NEAR, soft=SOFT, mid=MID, far=FAR, machine=machine, relay={**NEAR, "basis": "area"}
        )
        self.network = SensorNetwork()

    def send(self, telegram, **expected):
        [report] = decode(telegram)
        return super().send(self.network.adapt(report, report.issued_at.timestamp()), **expected)

    def feel(self, code, intensity, at, **expected):
        place = self.engine.fleet.places[code]
        report = reading_report(place, self.engine.fleet.sites[place], intensity, QUAKE.at(at))
        return self.send(native.write(report), **expected).report


def test_one_sensor_alone_is_low_accuracy_however_often_it_speaks():
    network = Network()
    network.feel(
        "near", 5.0, 1, near="none/low_accuracy_ignored", machine="prepare", mid="none/not_addressed"
    )
    network.feel("near", 6.0, 2, near="none", machine="none")


def test_two_neighbours_alert_without_jma_and_each_site_gets_its_own_ground():
    network = Network()
    first = network.feel("near", 4.5, 1)
    second = network.feel(
        "soft", 2.0, 2, near="alert", soft="alert", machine="alert", mid="none", relay="none"
    )
    assert first.event_id == second.event_id
    assert network.screen("near", "intensity", "basis", "arrival") == [("5-", "plum", None)]
    assert network.screen("soft", "intensity") == [("5+",)]


def test_a_faint_a_distant_or_an_earlier_reading_bears_nothing_out():
    for code, intensity, at in [("soft", 1.0, 2), ("far", 5.0, 2), ("soft", 4.0, 40)]:
        network = Network()
        network.feel("near", 6.0, 1)
        network.feel(code, intensity, at, near="none")


def test_with_a_report_from_jma_one_sensor_raises_that_events_alert():
    network = Network()
    network.send(QUAKE.forecast(), near="alert")
    assert network.feel("near", 5.6, 8, near="update/rise").event_id == QUAKE.event_id


def test_a_drill_or_a_cancelled_event_bears_nothing_out_and_silences_nothing():
    network = Network()
    network.send(QUAKE.forecast(mode="training"))
    network.feel("near", 5.0, 6, near="none/low_accuracy_ignored")
    network.send(QUAKE.forecast(1, after=7, magnitude=3.0))
    network.feel("near", 0.6, 8)
    network.send(QUAKE.cancellation(after=9))
    network.send(QUAKE.forecast(2, after=9, magnitude=3.0))
    network.feel("near", 5.0, 10, near="none/low_accuracy_ignored")
    network.feel("soft", 5.0, 11, near="alert")


def test_shaking_after_a_pause_is_another_event():
    network = Network()
    assert network.feel("near", 3.0, 1).event_id != network.feel("near", 3.0, 100).event_id


def test_a_sensor_that_never_rests_does_not_keep_one_event_for_ever():
    network = Network()
    network.feel("near", 5.0, 1, machine="prepare")
    for at in range(30, 600, 30):
        network.feel("near", 0.6, at)
    network.feel("near", 5.0, 600, machine="prepare")
