"""Acting once, and releasing, across restarts and among several processes."""

import asyncio
import threading
import time

import msgspec
import pytest

from alerts.outputs import ledger, ownership, switching
from alerts.outputs.configuration import locate_all
from receivers.runtime import files, state_file
from receivers.runtime.background import spawn
from receivers.runtime.peers import Peers
from tests.alerts.outputs.devices import Tower, run
from tests.alerts.outputs.rig import let_things_happen, output, under_the_site
from tests.support.network import Cluster
from tests.support.telegrams import Quake
from tests.support.waiting import until, wait_for


@pytest.fixture
def patient(monkeypatch):
    """So that a loaded machine does not look like a dead owner."""
    monkeypatch.setattr(ownership, "STANDBY_S", 2)


def test_a_restart_keeps_a_hold_and_repeats_no_pulse_or_message(start_rig, relays, website):
    hook = output("webhook", website.url())
    outputs = output("modbus", relays.url(0)), output("modbus", relays.url(1), pulse_s=0.1), hook
    first, quake = start_rig(*outputs), Quake()
    first.send(quake.forecast())
    wait_for(lambda: relays.history(1) == [True, False] and len(first.attempts) == 4)
    first.stop()

    second = start_rig(*outputs, after=first).settled()
    let_things_happen()
    assert (relays.history(0), relays.history(1), website.types()) == ([True], [True, False], ["alert"])
    assert len(list(first.folder.glob("*.ledger"))) == 1
    second.send(quake.cancellation())
    wait_for(lambda: relays.history(0) == [True, False] and website.types() == ["alert", "cancel"])


def test_a_ledger_of_the_first_release_is_read(start_rig, relays):
    first = start_rig(pulse := output("modbus", relays.url(0), pulse_s=0.1)).settled()
    first.stop()
    first.send((quake := Quake()).forecast())
    [gone] = locate_all([output("modbus", relays.url(1))]).usable
    relays.set_by_hand(True, 1)
    event, now = ("real", quake.event_id), time.time()
    facts = {
        "courses": {pulse.id: {event: [[99, now + 900], now - 1, 0.0, 0.0, 0.0, [0.0, ""]]}},
        "contacts": {f"{gone.device} 1": {"at": now, "position": 2, "users": [[gone.spec, event]]}},
    }
    (first.folder / "0123456789abcdef.ledger").write_bytes(msgspec.msgpack.encode(facts))

    second = start_rig(pulse, after=first).settled()
    wait_for(lambda: relays.history(1) == [False])
    let_things_happen()
    assert (second.is_quiet(), relays.history(0), set(second.levels())) == (False, [], {"OK"})


def test_a_stop_waits_for_the_ledger_that_is_being_written(tmp_path, monkeypatch):
    begun = threading.Event()

    def write_slowly(path, content):
        begun.set()
        let_things_happen(0.2)
        path.write_bytes(content)

    async def stop_meanwhile():
        kept = ledger.Ledger(Cluster().peers("one"), tmp_path, len)
        kept.note_contact("coil", ledger.Position.CLOSED, ())
        saving = asyncio.create_task(kept.file.keep_saved())
        await asyncio.to_thread(begun.wait)
        saving.cancel()
        await asyncio.wait([saving])
        await (successor := ledger.Ledger(Cluster().peers("one"), tmp_path, len)).load()
        return successor.contacts

    monkeypatch.setattr(files, "replace_file", write_slowly)
    monkeypatch.setattr(state_file, "LAST_WRITE_LIMIT_S", 60)
    assert list(run(stop_meanwhile())) == ["coil"]


@pytest.mark.parametrize("deleted", [False, True])
def test_a_contact_whose_alert_ended_while_the_server_was_away_is_released(start_rig, relays, deleted):
    first = start_rig(coil := output("modbus", relays.url()), hold_s=3)
    first.send(under_the_site().forecast())
    wait_for(lambda: first.attempts)
    first.stop()
    first.engine.expire(float("inf"))
    assert relays.is_closed()
    second = start_rig(*[coil] * (not deleted), after=first, hold_s=3)
    wait_for(lambda: second.history(coil) == [("off", True)])
    assert relays.history() == [True, False]


def test_a_contact_closed_just_before_a_crash_is_released_even_with_a_torn_ledger(start_rig, relays):
    first = start_rig(coil := output("modbus", relays.url())).settled()
    first.stop()
    for file in first.folder.iterdir():
        file.write_bytes(b"\x82")
    relays.set_by_hand(True)
    second = start_rig(coil, after=first)
    wait_for(lambda: relays.history() == [False])
    assert any("was damaged" in check.text.en for check in second.checks())


def test_what_was_not_done_before_a_restart_is_done_after_it(start_rig, relays, website):
    outputs = output("modbus", relays.url(), pulse_s=0.1), output("webhook", website.url())
    relays.stop(), website.stop()
    first = start_rig(*outputs)
    first.send(Quake().forecast())
    wait_for(lambda: first.attempts)
    first.stop()
    relays.start(), website.start()
    start_rig(*outputs, after=first)
    wait_for(lambda: relays.history() == [True, False] and website.types() == ["alert"])


def test_three_processes_act_once_even_on_a_slow_receiver(start_rig, relays, website, patient):
    website.delay_s = 3
    outputs, cluster, quake = (
        (output("modbus", relays.url()), output("webhook", website.url())),
        Cluster(),
        Quake(),
    )
    first, *others = [start_rig(*outputs, cluster=cluster) for _ in range(3)]
    for rig in (first, *others):
        rig.settled()
    first.send(quake.forecast(), also=others)
    wait_for(lambda: relays.writes and website.requests)
    let_things_happen(5)
    first.send(quake.cancellation(), also=others)
    wait_for(lambda: len(relays.writes) > 1 and len(website.requests) > 1)
    let_things_happen(5)
    assert (relays.history(), website.types()) == ([True, False], ["alert", "cancel"])


@pytest.mark.parametrize("dead", [0, 1])
def test_whichever_process_has_just_died_the_other_acts_and_releases(start_rig, relays, website, dead):
    outputs, cluster, quake = (
        (output("modbus", relays.url()), output("webhook", website.url())),
        Cluster(),
        Quake(),
    )
    rigs = [start_rig(*outputs, cluster=cluster) for _ in range(2)]
    wait_for(lambda: all(rig.peers.others() for rig in rigs))
    rigs.pop(dead).stop()
    rigs[0].send(quake.forecast())
    wait_for(lambda: relays.is_closed() and website.requests)
    rigs[0].send(quake.cancellation())
    wait_for(lambda: relays.history() == [True, False] and website.types() == ["alert", "cancel"])


def test_processes_that_cannot_hear_each_other_both_act_under_one_id(start_rig, website):
    hook = output("webhook", website.url())
    one, other = start_rig(hook), start_rig(hook)
    one.send(Quake().forecast(), also=[other])
    wait_for(lambda: len(website.requests) == 2)
    assert len(set(website.messages("id"))) == 1


def test_a_newcomer_releases_and_repeats_nothing_and_takes_over(start_rig, relays, website):
    hook = output("webhook", website.url())
    outputs = output("modbus", relays.url(0)), output("modbus", relays.url(1), pulse_s=0.1), hook
    cluster, quake = Cluster(), Quake()
    earlier = start_rig(*outputs).settled()
    earlier.stop()
    first = start_rig(*outputs, cluster=cluster)
    first.send(quake.forecast())
    wait_for(lambda: len(first.attempts) == 4)

    newcomer = start_rig(*outputs, cluster=cluster, after=earlier).settled()
    let_things_happen(2.5)
    newcomer.send(quake.forecast())
    let_things_happen(1.5)
    assert (relays.history(0), relays.history(1), website.types()) == ([True], [True, False], ["alert"])
    first.stop()
    newcomer.send(quake.cancellation())
    wait_for(lambda: relays.history(0) == [True, False] and website.types() == ["alert", "cancel"])


def test_a_press_in_one_process_counts_in_all(start_rig, relays, patient):
    coil, cluster = output("modbus", relays.url(), operator=True), Cluster()
    one, other = (start_rig(coil, cluster=cluster) for _ in range(2))
    one.send(Quake().forecast(), also=[other])
    wait_for(lambda: all(rig.call(rig.board.desk.pending, "toyama") for rig in (one, other)))
    one.call(one.board.desk.press, "toyama", coil.id, "user:staff")
    wait_for(lambda: relays.is_closed() and not other.call(other.board.desk.pending, "toyama"))


def test_a_trial_in_either_process_is_one_closing(start_rig, relays):
    sound = relays.answer

    async def slowly(request):
        answer = await sound(request)
        await asyncio.sleep(0.2)
        return answer

    relays.answer = slowly
    coil, cluster = output("modbus", relays.url(), pulse_s=1), Cluster()
    for rig in [start_rig(coil, cluster=cluster).settled() for _ in range(2)]:
        relays.writes.clear()
        assert run(rig.board.try_out(coil.id, "user:admin")).succeeded
        wait_for(lambda: not relays.is_closed())
        let_things_happen()
        assert relays.history()[:2] == [True, False]
        assert (relays.history().count(True), relays.writes[1][2] - relays.writes[0][2] >= 1) == (1, True)


def test_a_disk_that_refuses_the_ledger_stops_nothing(start_rig, relays, tmp_path):
    class Earlier:
        folder, reports = tmp_path / "file", []

    Earlier.folder.touch()
    rig = start_rig(output("modbus", relays.url()), after=Earlier)
    rig.send(Quake().forecast())
    wait_for(lambda: relays.is_closed() and rig.levels() == ["OK", "DEGRADED"])


def test_a_coil_closed_just_before_a_crash_is_released_late_without_redis(start_rig, relays, monkeypatch):
    monkeypatch.setattr(Peers, "connected", False)
    monkeypatch.setattr("receivers.runtime.peers.JOIN_LIMIT_S", 0)
    first = start_rig(coil := output("modbus", relays.url())).settled()
    first.stop()
    relays.set_by_hand(True)
    second = start_rig(coil, after=first).settled()
    wait_for(lambda: second.levels() == ["DEGRADED"])
    assert relays.writes == []
    monkeypatch.setattr(switching, "CUT_OFF_WAIT_S", 0)
    wait_for(lambda: relays.history() == [False] and second.levels() == ["OK"])


def test_a_tower_lit_just_before_a_crash_is_put_out(start_rig, start_device):
    tower = start_device(Tower)
    lamps = [output("patlite", tower.url(options)) for options in ("red=1&buzzer=1", "amber=2&buzzer=3")]
    first = start_rig(*lamps).settled()
    first.stop()
    tower.state = "121003"
    second = start_rig(*lamps, after=first)
    wait_for(lambda: tower.state == "001000" and second.levels() == ["OK"])


def test_processes_that_have_only_just_started_act_once(start_rig, website, patient, monkeypatch):
    monkeypatch.setattr(ownership.DeviceOwnership, "join", lambda _: asyncio.Event().wait())
    hook, cluster = output("webhook", website.url()), Cluster()
    one, other = (start_rig(hook, cluster=cluster) for _ in range(2))
    wait_for(
        lambda: all(rig.checks() and rig.peers.others() and rig.peers.gap_at < 0 for rig in (one, other))
    )
    one.send(Quake().forecast(), also=[other])
    wait_for(lambda: website.requests)
    let_things_happen(3)
    assert website.types() == ["alert"]


def test_a_ledger_that_is_read_late_reaches_the_other_processes(tmp_path):
    async def read_late():
        cluster, state = Cluster(), ledger.LedgerState(contacts={"coil": ledger.ContactState(1, 2, ())})
        (tmp_path / "earlier.ledger").write_bytes(msgspec.msgpack.encode(state))
        both = [cluster.peers(name) for name in ("one", "other")]
        reader, other = (ledger.Ledger(peers, tmp_path, len) for peers in both)
        for peers in both:
            spawn(peers.run())
        await until(lambda: all(peers.connected and peers.others() and peers.gap_at < 0 for peers in both))
        await reader.load()
        await until(lambda: other.contacts)

    asyncio.run(read_late())


def test_a_pulse_that_has_been_released_does_not_come_again_when_the_clock_goes_back(start_rig, relays):
    rig, quake = start_rig(output("modbus", relays.url(), pulse_s=0.1)).settled(), Quake()
    rig.send(quake.forecast())
    wait_for(lambda: len(rig.attempts) == 2)
    rig.clock.offset_s = -30
    rig.send(quake.forecast(2, magnitude=7.6))
    let_things_happen()
    assert relays.history() == [True, False]


def test_a_process_whose_clock_is_ahead_cuts_no_pulse_of_another_short(start_rig, relays):
    pulse, cluster = output("modbus", relays.url(), pulse_s=300), Cluster()
    behind, ahead = (start_rig(pulse, cluster=cluster).settled() for _ in range(2))
    ahead.clock.offset_s = 600
    wait_for(lambda: behind.peers.known[ahead.peers.name].leads_s)
    wait_for(lambda: ahead.peers.known[behind.peers.name].leads_s)
    behind.send(Quake().forecast())
    wait_for(relays.is_closed)
    let_things_happen(2)
    assert relays.history() == [True]
