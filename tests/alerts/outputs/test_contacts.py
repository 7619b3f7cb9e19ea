"""Modbus coils and PATLITE towers, also when they hang, refuse or come back."""

import msgspec
import pytest

from alerts.outputs.kinds import network
from receivers.runtime.vault import seal
from tests.alerts.outputs.devices import Relays, Tower, run
from tests.alerts.outputs.rig import let_things_happen, output, site, under_the_site
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


def test_coils_share_a_connection_are_probed_by_reading_and_do_not_chatter(start_rig, relays):
    first, second = output("modbus", relays.url(0)), output("modbus", relays.url(1), min_intensity="5-")
    rig, quake, other = start_rig(first, second), Quake(), Quake()
    wait_for(lambda: rig.levels() == ["OK"])
    assert relays.functions == {1}

    rig.send(quake.forecast())
    wait_for(relays.is_closed)
    assert not relays.is_closed(1)
    for serial, magnitude in enumerate([7.6, 5.0, 7.9, 6.0], 2):
        rig.send(quake.forecast(serial, magnitude=magnitude))
    rig.send(other.forecast())
    wait_for(lambda: relays.is_closed(1))
    rig.send(quake.cancellation())
    wait_for(lambda: not relays.is_closed(1))
    assert relays.is_closed(0)
    rig.send(other.cancellation())
    wait_for(lambda: rig.history(first) == [("on", True)] * 2 + [("off", True)] * 2)
    assert (relays.history(0), relays.history(1), relays.connections) == ([True, False], [True, False], 1)


def test_two_outputs_on_one_coil_hold_it_together(start_rig, relays):
    rig, quake = (
        start_rig(output("modbus", relays.url(), pulse_s=0.1), output("modbus", relays.url())),
        Quake(),
    )
    rig.settled().send(quake.forecast())
    wait_for(relays.is_closed)
    let_things_happen()
    assert relays.history() == [True]
    rig.send(quake.cancellation())
    wait_for(lambda: relays.history() == [True, False])


def test_a_device_that_hangs_holds_up_no_other_and_acts_when_it_is_back(
    start_rig, start_device, relays, monkeypatch
):
    monkeypatch.setattr(network, "ANSWER_TIMEOUT_S", 3600)
    hanging = start_device(Relays)
    hanging.hangs = True
    rig = start_rig(output("modbus", hanging.url()), output("modbus", relays.url()))
    wait_for(lambda: hanging.connections)
    rig.send(Quake().forecast())
    wait_for(relays.is_closed)
    hanging.stop()
    hanging.hangs = False
    hanging.start()
    wait_for(hanging.is_closed)


def test_silence_is_a_fault_and_an_unanswered_write_is_undone(start_rig, relays, monkeypatch):
    monkeypatch.setattr(network, "ANSWER_TIMEOUT_S", 0.3)
    relays.hangs = True
    rig, quake = start_rig(coil := output("modbus", relays.url())), Quake()
    rig.send(quake.forecast())
    wait_for(lambda: ("on", False) in rig.history(coil))
    [check] = rig.checks()
    assert (check.kind, check.level.name, check.site_code) == ("output", "DEGRADED", "toyama")
    assert "no answer" in check.text.en
    rig.send(quake.cancellation())
    wait_for(lambda: ("off", False) in rig.history(coil))
    relays.hangs = False
    wait_for(lambda: relays.history() == [False] and rig.levels() == ["OK"])


def test_a_device_that_is_back_in_time_gets_its_whole_pulse_and_one_that_is_late_nothing(
    start_rig, start_device
):
    early, late = start_device(Relays), start_device(Relays)
    early.stop(), late.stop()
    pulse, hold = output("modbus", early.url(), pulse_s=0.5), output("modbus", late.url(), "brief")
    rig = start_rig(pulse, hold, sites=[site(), site("brief", hold_s=2)])
    rig.send(under_the_site().forecast())
    wait_for(lambda: rig.history(hold) and len(rig.call(rig.engine.places_with_alerts)) == 1)
    early.start(), late.start()
    wait_for(lambda: early.history() == [True, False] and rig.levels() == ["OK", "OK"])
    assert early.writes[1][2] - early.writes[0][2] >= 0.5
    assert (late.writes, set(rig.history(hold))) == ([], {("on", False)})


def test_a_coil_that_is_refused_does_not_keep_its_neighbour_open(start_rig, relays):
    missing = output("modbus", relays.url(999))
    rig = start_rig(missing, output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(lambda: relays.is_closed() and rig.history(missing))
    [check] = rig.checks()
    assert f'"{missing.name}"' in check.text.en
    assert "no such coil" in check.text.en


def test_a_held_coil_is_closed_again_after_its_device_has_restarted_but_a_pulse_is_not(start_rig, relays):
    rig = start_rig(output("modbus", relays.url(0), pulse_s=600), output("modbus", relays.url(1)))
    rig.send(Quake().forecast())
    wait_for(lambda: len(relays.writes) == 2)
    relays.stop()
    relays.set_by_hand(False, 0), relays.set_by_hand(False, 1)
    relays.start()
    wait_for(lambda: relays.is_closed(1))
    assert relays.history(0) == [True]


def test_an_output_that_goes_or_moves_while_closed_is_released(start_rig, start_device, relays):
    other = start_device(Relays)
    deleted, moved = output("modbus", other.url()), output("modbus", relays.url(1))
    rig = start_rig(deleted, moved)
    rig.send(Quake().forecast())
    wait_for(lambda: other.is_closed() and relays.is_closed(1))
    rig.configure(msgspec.structs.replace(moved, name="renamed"))
    wait_for(lambda: other.history() == [True, False] and len(rig.checks()) == 1)
    rig.configure(msgspec.structs.replace(moved, sealed_url=seal(relays.url(2))))
    wait_for(lambda: (relays.history(1), relays.history(2)) == ([True, False], [True]))


def test_a_coil_that_somebody_else_closed_is_reported_and_a_trial_releases_it(start_rig, relays):
    relays.set_by_hand(True)
    rig = start_rig(coil := output("modbus", relays.url(), pulse_s=0.1, min_intensity="7", operator=True))
    wait_for(lambda: rig.levels() == ["DEGRADED"])
    assert relays.writes == []
    attempt = run(rig.board.try_out(coil.id, "user:admin"))
    assert (attempt.succeeded, attempt.mode, attempt.by) == (True, "test", "user:admin")
    wait_for(lambda: relays.history() == [True, False] and rig.levels() == ["OK"])


def test_a_trial_reports_a_failure_and_is_refused_during_an_alert(start_rig, relays):
    relays.stop()
    rig = start_rig(coil := output("modbus", relays.url(), min_intensity="7")).settled()
    assert run(rig.board.try_out(coil.id, "")).detail == "cannot connect: connection refused"
    relays.start()
    rig.send(Quake().forecast())
    with pytest.raises(ValueError, match="real alert"):
        run(rig.board.try_out(coil.id, ""))
    let_things_happen()
    assert relays.writes == []


def test_an_output_waits_for_a_press_at_its_own_site(start_rig, relays):
    rig, quake = start_rig(coil := output("modbus", relays.url(), operator=True)), Quake()
    desk = rig.board.desk
    rig.send(quake.forecast())
    pending = wait_for(lambda: rig.call(desk.pending, "toyama"))
    assert pending == [{"output": coil.id, "name": coil.name, "event_id": quake.event_id, "mode": "real"}]
    for code, number in [("naha", coil.id), ("toyama", 0), ("toyama", [])]:
        with pytest.raises(ValueError, match="waiting"):
            rig.call(desk.press, code, number, "user:staff")
    assert relays.writes == []
    rig.call(desk.press, "toyama", coil.id, "user:staff")
    wait_for(lambda: [(a.action, a.by) for a in rig.attempts] == [("press", "user:staff"), ("on", "")])
    assert (relays.is_closed(), rig.call(desk.pending, "toyama")) == (True, [])


def test_a_countdown_follows_a_report_that_changes_nothing_on_the_screen(start_rig, relays):
    rig, quake = start_rig(output("modbus", relays.url(), seconds_before=30), updates="never"), Quake()
    rig.settled().send(quake.forecast(latitude=41.0, magnitude=8.5))
    let_things_happen(0.3)
    assert (rig.is_quiet(), relays.writes) == (False, [])
    rig.send(quake.forecast(2))
    wait_for(lambda: rig.attempts)
    assert rig.call(rig.engine.alerts_at, 0)[0].arrival - rig.attempts[0].at > 35


def test_a_url_sealed_under_another_key_is_a_fault_of_that_output_alone(start_rig, relays):
    lost = msgspec.structs.replace(output("modbus", relays.url(1)), sealed_url="gAAAA")
    rig = start_rig(lost, output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(lambda: relays.is_closed() and rig.levels() == ["OK", "DEGRADED"])


@pytest.mark.parametrize(("product_id", "options"), [(b"XX", ""), (b"AB", "model=lr5")])
def test_a_tower_gets_the_frames_of_its_model(start_rig, start_device, product_id, options):
    tower, quake = start_device(Tower, product_id), Quake()
    rig = start_rig(output("patlite", tower.url(options)))
    wait_for(lambda: rig.levels() == ["OK"])
    rig.send(quake.forecast())
    wait_for(lambda: tower.frames == [product_id + bytes.fromhex("53 00 00 06 02 09 09 09 09 01")])
    rig.send(quake.cancellation())
    wait_for(lambda: tower.frames[1:] == [product_id + bytes.fromhex("53 00 00 06 00 09 09 09 09 00")])


def test_outputs_share_a_towers_buzzer_and_leave_other_lamps_alone(start_rig, start_device):
    tower = start_device(Tower)
    tower.state = "001000"
    red, amber = (
        output("patlite", tower.url("red=1&buzzer=1")),
        output("patlite", tower.url("amber=2&buzzer=3")),
    )
    rig = start_rig(red, amber)
    rig.send(Quake().forecast())
    wait_for(lambda: tower.state == "121003")
    rig.configure(red)
    wait_for(lambda: tower.state == "101001")


def test_the_wrong_model_of_tower_is_a_fault(start_rig, start_device):
    rig = start_rig(output("patlite", start_device(Tower, b"AB").url()))
    assert "check the model" in wait_for(rig.checks)[0].text.en


def test_a_tower_on_http_is_believed_only_when_it_says_success(start_rig, website):
    rig, quake = start_rig(lamp := output("patlite", website.url("?amber=1"))), Quake()
    wait_for(rig.checks)
    assert website.requests == []
    website.body = b"Error. [002]"
    rig.send(quake.forecast())
    wait_for(lambda: ("on", False) in rig.history(lamp))
    website.body = b"Success."
    wait_for(lambda: ("on", True) in rig.history(lamp))
    rig.send(quake.cancellation())
    wait_for(lambda: ("off", True) in rig.history(lamp))
    assert [r.target for r in website.requests[-2:]] == [
        "/api/control?alert=919999",
        "/api/control?alert=909999",
    ]


@pytest.mark.parametrize(
    "tail",
    ["0000 0006 01 05 0000 0000", "0000 0003 01 05 00", "0000 0003 01 01 00", "0000 ffff", "4854 5450"],
)
def test_an_answer_that_is_no_confirmation_is_a_failure(start_rig, relays, tail):
    async def answer(request):
        return request[:2] + bytes.fromhex(tail)

    relays.answer = answer
    rig = start_rig(output("modbus", relays.url()))
    rig.send(Quake().forecast())
    attempt = wait_for(lambda: rig.attempts)[0]
    assert (attempt.succeeded, attempt.detail[:10]) == (False, "the answer")
