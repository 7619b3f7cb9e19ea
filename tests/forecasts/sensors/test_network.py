from dataclasses import replace
from itertools import cycle

import pytest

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


SMALL = replace(QUAKE, magnitude=3.5)


@pytest.mark.parametrize(
    ("quake", "code", "intensity", "at"),
    [
        (replace(SMALL, latitude=34.27), "far", 7.0, 70),
        (SMALL, "near", 7.0, 10),
        (replace(QUAKE, latitude=34.27, magnitude=6.5), "far", 3.0, 6),
        (SMALL, "near", 4.0, 110),
        (replace(QUAKE, magnitude=None), "mid", 5.0, 30),
        (replace(QUAKE, one_station=True), "near", 5.0, 10),
    ],
    ids=[
        "far from a small one",
        "near a small one",
        "before its waves",
        "long after",
        "level",
        "one station",
    ],
)
def test_jma_does_not_bear_out_what_its_earthquake_cannot_have_caused(quake, code, intensity, at):
    network = Network()
    network.send(quake.forecast(), **{code: "none"})
    network.feel(code, intensity, at, **{code: "none/low_accuracy_ignored"})


@pytest.mark.parametrize("first", [{"magnitude": 4.5}, {"magnitude": None}, {"assumed": True}], ids=str)
def test_strong_shaking_near_a_source_counts_however_little_is_known_of_it(first):
    network = Network()
    network.send(QUAKE.forecast(latitude=34.15, **first))
    for at, intensity in [(3, 1.0), (5, 2.4)]:
        network.feel("near", intensity, at)
    assert network.feel("near", 6.2, 6).event_id == QUAKE.event_id
    assert network.screen("near", "stage", "intensity") == [("alert", "6+")]


@pytest.mark.parametrize(
    ("later", "action"),
    [({"after": 8}, "alert"), ({"after": 8, "final": True}, "none"), ({"after": 20}, "none")],
)
def test_a_settled_magnitude_leaves_less_room(later, action):
    network = Network()
    network.send(SMALL.forecast())
    network.send(SMALL.forecast(2, **later))
    network.feel("near", 4.9, 21, near=action)


def test_a_reading_counts_once_jma_has_raised_the_magnitude():
    network = Network()
    network.send(SMALL.forecast())
    network.feel("near", 6.5, 9, near="none")
    network.send(QUAKE.forecast(2, after=10), near="alert")
    network.send(SMALL.forecast(1, after=6))
    network.feel("near", 6.5, 11, near="update/rise")


@pytest.mark.parametrize("every", [1, 60])
def test_what_a_sensor_read_before_the_earthquake_does_not_count_but_a_rise_does(every):
    network = Network()
    for at in range(-60, 1, every):
        network.feel("near", 5.0, at - 10)
    network.send(QUAKE.forecast(), near="alert")
    network.feel("near", 5.1, 8, near="none")
    network.feel("near", 6.0, 9, near="update/rise")


def test_a_neighbours_real_reading_does_not_carry_an_impossible_one():
    for with_jma in (False, True):
        network = Network()
        if with_jma:
            network.send(SMALL.forecast())
        network.feel("near", 7.0, 8, near="none")
        network.feel("soft", 2.2, 9, near="none", soft="none")
        network.feel("near", 7.0, 10, near="none", soft="none")


def test_a_sensor_that_was_shaking_already_bears_out_no_neighbour():
    network = Network()
    for at in range(0, 70, 5):
        network.feel("near", 5.0, at)
    network.feel("soft", 5.0, 70, near="none", soft="none")
    network.feel("near", 5.0, 71, near="none", soft="none")


def test_a_long_earthquakes_second_peak_counts():
    network = Network()
    for at in range(0, 70, 5):
        network.feel("near", 4.6, at)
        network.feel("soft", 5.2, at)
    network.feel("soft", 6.4, 70, soft="alert/rise")


def test_a_server_clock_that_is_behind_jmas_refuses_no_reading():
    network = Network()
    [report] = decode(replace(SMALL, origin=QUAKE.at(90)).forecast())
    network.network.adapt(report, QUAKE.at(5).timestamp())
    network.feel("near", 4.0, 9, near="alert")


@pytest.mark.parametrize(
    ("values", "every", "until"),
    [([7.0], 60, 120), ([2.9, 3.0, 3.2], 5, 120), ([7.0, 4.0, 5.5], 5, 300)],
    ids=["fixed", "wavering", "wild"],
)
def test_a_stuck_sensor_counts_for_nothing_until_it_recovers(values, every, until):
    network = Network()
    place = network.engine.fleet.places["near"]
    for at, intensity in zip(range(-until, 1, every), cycle(values)):
        assert not network.network.is_stuck(place, network.now)
        network.feel("near", intensity, at)
    assert network.network.is_stuck(place, network.now)
    network.send(QUAKE.forecast(magnitude=4.5))
    network.feel("near", values[0], 8, near="none/not_addressed", machine="none/not_addressed")
    network.feel("near", -1.0, 9, near="none")
    assert not network.network.is_stuck(place, network.now)
    network.feel("near", 4.7, 10)
    assert network.screen("near", "stage", "intensity")[0] == ("alert", "5-")


def test_a_peak_that_is_held_for_a_minute_is_no_fault():
    network = Network()
    place = network.engine.fleet.places["near"]
    for at in range(0, 400, 5):
        network.feel("near", min(at / 5, 6.5, 6.5 - (at - 110) / 40) if at else 0.5, at)
        assert not network.network.is_stuck(place, network.now)


def test_readings_that_are_caught_up_late_show_the_same_fault():
    network = Network()
    for at in (0, -120, -60):
        network.feel("near", 7.0, at)
    assert network.network.is_stuck(network.engine.fleet.places["near"], network.now)
