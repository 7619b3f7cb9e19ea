"""Contacts close while the displays are still being served, and are accounted for afterwards."""

from types import SimpleNamespace

import pytest

from alerts.outputs import switchboard, switching
from tests.alerts.outputs.devices import Tower
from tests.alerts.outputs.rig import let_things_happen, output, site
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.fixture
def start_busy(start_rig, monkeypatch):
    """A connected rig whose display has its alert only after `serve_displays`."""
    monkeypatch.setattr(switchboard, "CONTACTS_WAIT_S", 3600)
    monkeypatch.setattr(switching, "PROBE_S", 3600)

    def start(*outputs, **options):
        rig = start_rig(*outputs, **options).settled()
        wait_for(lambda: set(rig.levels()) == {"OK"} and not rig.call(len, rig.board._queue))
        rig.hub.displays["toyama"] = [SimpleNamespace()]

        def serve_displays():
            rig.hub.displays.clear()
            rig.hub._real.clear()
            rig.hub._alerts_sent.set()

        rig.serve_displays = lambda: rig.call(serve_displays)
        return rig

    return start


def test_coils_and_towers_do_not_wait_for_the_displays_and_are_written_once(start_busy, start_device, relays):
    tower, quake = start_device(Tower), Quake()
    outputs = [output("modbus", relays.url(coil)) for coil in range(3)] + [output("patlite", tower.url())]
    rig = start_busy(*outputs)
    rig.send(quake.forecast())
    wait_for(lambda: len(relays.writes) == 3 and tower.state == "200001")
    rig.send(quake.forecast(2, magnitude=7.9))
    rig.serve_displays()
    wait_for(lambda: all(map(rig.history, outputs)))
    let_things_happen()
    assert [rig.history(each) for each in outputs] == [[("on", True)]] * 4
    assert (len(relays.writes), len(tower.frames), relays.connections, tower.connections) == (3, 1, 1, 1)


def test_more_contacts_than_fit_in_a_turn_all_close(start_busy, start_device, monkeypatch):
    monkeypatch.setattr(switchboard, "OUTPUTS_PER_TURN", 2)
    towers = [start_device(Tower) for _ in range(5)]
    start_busy(*(output("patlite", tower.url()) for tower in towers)).send(Quake().forecast())
    wait_for(lambda: all(tower.frames for tower in towers))


@pytest.mark.parametrize(
    ("rule", "mode"),
    [
        ({"min_intensity": "7"}, "real"),
        ({"operator": True}, "real"),
        ({"seconds_before": 0}, "real"),
        ({"stage": "cancellation"}, "real"),
        ({"drills_only": True}, "real"),
        ({}, "training"),
        ({}, "test"),
    ],
)
def test_the_rule_holds_all_the_same(start_busy, relays, rule, mode):
    far = site(latitude=35.5, accept_training=True, accept_test=True)
    rig = start_busy(output("modbus", relays.url(), **rule), sites=[far])
    rig.send(Quake(mode=mode, magnitude=7.9).forecast())
    let_things_happen(0.3)
    assert (rig.is_quiet(), relays.writes) == (False, [])


@pytest.mark.parametrize("meanwhile", ["cancelled", "deleted"])
def test_it_is_released_whatever_happens_before_its_answer_is_taken(start_busy, relays, meanwhile):
    rig, quake = start_busy(coil := output("modbus", relays.url())), Quake()
    rig.send(quake.forecast())
    wait_for(relays.is_closed)
    if meanwhile == "cancelled":
        rig.send(quake.cancellation())
    else:
        rig.configure()
    rig.serve_displays()
    wait_for(lambda: rig.history(coil) == [("on", True), ("off", True)])
    assert relays.history() == [True, False]


def test_a_server_that_stops_before_the_answer_leaves_word_for_the_next(start_busy, start_rig, start_device):
    tower = start_device(Tower)
    first = start_busy(lamp := output("patlite", tower.url()))
    first.send(Quake().forecast())
    wait_for(lambda: tower.frames)
    first.stop()
    first.reports.clear()
    start_rig(lamp, after=first)
    wait_for(lambda: tower.state == "000000")


def test_a_write_that_is_lost_with_its_connection_is_made_again(start_busy, relays):
    rig = start_busy(coil := output("modbus", relays.url()))
    relays.hangs = True
    rig.send(Quake().forecast())
    let_things_happen(0.3)
    relays.stop()
    relays.hangs = False
    relays.start()
    rig.serve_displays()
    wait_for(lambda: rig.history(coil) == [("on", True)])
    assert relays.history() == [True]
