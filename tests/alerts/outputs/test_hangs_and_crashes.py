"""One output's hang or crash is bounded, shows as a fault, and costs no other output its action."""

import asyncio
import threading
from contextlib import suppress

import aiomqtt
import pytest

from alerts.outputs import configuration, switchboard
from alerts.outputs.kinds import mqtt, network, notify
from alerts.outputs.kinds.device import Device, DeviceError
from alerts.outputs.kinds.modbus import Modbus
from alerts.outputs.kinds.webhook import Webhook
from alerts.outputs.ledger import Ledger
from alerts.outputs.sending import MessageDriver
from alerts.outputs.switching import SwitchDriver
from receivers.runtime.state_file import StateFile
from tests.alerts.outputs.devices import run
from tests.alerts.outputs.rig import output, site
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.fixture
def hang_once(monkeypatch):
    """The first call of a method never ends, and swallows every cancellation. Returns the calls."""
    is_over = threading.Event()

    def hang(owner, name):
        sound, calls = getattr(owner, name), []

        async def method(*arguments):
            calls.append(arguments)
            if len(calls) > 1:
                return await sound(*arguments)
            while not is_over.is_set():
                with suppress(asyncio.CancelledError):
                    await asyncio.sleep(0.05)
            raise asyncio.CancelledError

        monkeypatch.setattr(owner, name, method)
        return calls

    yield hang
    is_over.set()


@pytest.fixture
def crash(monkeypatch):
    def crash(owner, name, when=lambda *_: True):
        sound = getattr(owner, name)

        def method(*arguments):
            if when(*arguments):
                raise RuntimeError("a bug")
            return sound(*arguments)

        monkeypatch.setattr(owner, name, method)

    return crash


def is_at_fault(rig, spec):
    return any(check.level and spec.name in check.text.en for check in rig.checks())


def test_a_close_does_not_wait_for_a_probe_that_cannot_be_cancelled(start_rig, relays, hang_once):
    probes = hang_once(Modbus, "read")
    rig = start_rig(output("modbus", relays.url()))
    wait_for(lambda: probes)
    rig.send(Quake().forecast())
    wait_for(relays.is_closed)


def test_a_write_that_never_ends_is_given_up_and_made_again(start_rig, relays, hang_once, monkeypatch):
    monkeypatch.setattr(Device, "call_limit_s", 0.5, raising=False)
    hang_once(Modbus, "switch")
    rig = start_rig(contact := output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(lambda: ("on", True) in rig.history(contact))
    assert rig.history(contact)[0] == ("on", False)


def test_a_send_that_never_ends_is_given_up_and_made_again(start_rig, website, hang_once, monkeypatch):
    monkeypatch.setattr(Device, "call_limit_s", 0.5, raising=False)
    hang_once(Webhook, "send")
    start_rig(output("webhook", website.url())).send(Quake().forecast())
    wait_for(lambda: "alert" in website.types())


def test_a_cancellation_that_escapes_from_a_library_ends_no_driver(start_rig, relays, monkeypatch):
    async def switch(*_):
        monkeypatch.setattr(Modbus, "switch", sound)
        raise asyncio.CancelledError

    sound = Modbus.switch
    monkeypatch.setattr(Modbus, "switch", switch)
    rig = start_rig(contact := output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(lambda: ("on", True) in rig.history(contact))


def test_stopping_does_not_wait_for_a_device_that_never_closes(start_rig, relays, hang_once, monkeypatch):
    monkeypatch.setattr(switchboard, "STOP_LIMIT_S", 0.1, raising=False)
    closings = hang_once(Modbus, "close")
    rig = start_rig(output("modbus", relays.url()))
    wait_for(rig.checks)
    rig.stop()
    wait_for(lambda: closings)


def test_a_switchboard_that_is_run_again_acts(start_rig, relays):
    rig = start_rig(output("modbus", relays.url()))
    wait_for(rig.checks)
    rig.stop()
    rig.call(rig._start)
    rig.send(Quake().forecast())
    wait_for(relays.is_closed)


def test_a_broker_whose_connection_hangs_fails_in_time_and_holds_one_thread(website, monkeypatch):
    monkeypatch.setattr(mqtt, "CONNECT_LIMIT_S", 0.1, raising=False)
    attempts, is_over = [], threading.Event()

    def connect(client):
        attempts.append(client)
        is_over.wait(90)
        raise OSError

    async def probe_thrice():
        device = mqtt.Mqtt(f"mqtt://127.0.0.1:{website.port}/eew")
        for _ in range(3):
            with pytest.raises(DeviceError):
                await device.probe()

    monkeypatch.setattr(aiomqtt.Client, "_client_connect", connect)
    try:
        run(probe_thrice())
        assert len(wait_for(lambda: attempts)) == 1
    finally:
        is_over.set()


def test_a_name_server_that_hangs_holds_few_threads(monkeypatch):
    monkeypatch.setattr(network, "CONNECT_TIMEOUT_S", 0.002)
    look_ups, is_over = [], threading.Event()
    monkeypatch.setattr(network, "look_up", lambda host: look_ups.append(host) or is_over.wait(90))
    endpoint = network.Endpoint("tower.invalid", 1)
    try:
        for _ in range(10):
            with pytest.raises(DeviceError, match="cannot be resolved"):
                run(endpoint.connect())
        assert len(wait_for(lambda: look_ups)) <= 2
    finally:
        is_over.set()


@pytest.mark.parametrize(
    ("owner", "name", "when"),
    [
        (configuration, "_find", lambda kind, *_: kind == "webhook"),
        (Webhook, "__init__", lambda *_: True),
        (MessageDriver, "judge", lambda *_: True),
        (MessageDriver, "_step", lambda *_: True),
        (MessageDriver, "_next_batch", lambda *_: True),
    ],
    ids=["url", "device", "verdict", "driver", "lane"],
)
def test_a_crash_shows_and_the_other_outputs_act(start_rig, relays, website, crash, owner, name, when):
    crash(owner, name, when)
    rig = start_rig(broken := output("webhook", website.url()), sound := output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(relays.is_closed)
    wait_for(lambda: is_at_fault(rig, broken))
    assert not is_at_fault(rig, sound)


def test_a_message_is_still_sent_after_a_crash(start_rig, website, crash):
    crashes = iter([True])
    crash(MessageDriver, "_next_batch", lambda *_: next(crashes, False))
    rig = start_rig(output("webhook", website.url())).settled()
    rig.send(Quake().forecast())
    wait_for(lambda: website.types() == ["alert"])


def test_a_coil_that_crashes_does_not_keep_its_neighbour_open(start_rig, relays, crash):
    crash(SwitchDriver, "_others_on", lambda driver, channel: channel.name == "7")
    rig = start_rig(broken := output("modbus", relays.url(7)), output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(relays.is_closed)
    wait_for(lambda: is_at_fault(rig, broken))


def test_a_site_that_cannot_be_worded_is_left_out_of_the_digest(start_rig, mail, crash, monkeypatch):
    monkeypatch.setattr(notify.Notify, "digest_pause_s", 0.01)
    crash(notify, "bilingual_text", lambda messages, now: any(each.site.code == "odd" for each in messages))
    sites = [site("odd", id=2), site()]
    rig = start_rig(output("notify", mail.url(), "odd"), output("notify", mail.url()), sites=sites)
    rig.send(Quake().forecast())
    wait_for(lambda: mail.mails)


def test_outputs_act_though_the_ledger_cannot_be_loaded(start_rig, relays, crash):
    crash(StateFile, "_read")
    start_rig(output("modbus", relays.url())).send(Quake().forecast())
    wait_for(relays.is_closed)


def test_a_ledger_whose_saving_crashes_is_a_fault(start_rig, relays, crash):
    crash(StateFile, "_write")
    rig = start_rig(output("modbus", relays.url()))
    wait_for(lambda: any(check.kind == "task" and check.level for check in rig.checks()))


def test_outputs_that_have_not_started_are_a_fault(start_rig, relays, hang_once, monkeypatch):
    monkeypatch.setattr(switchboard, "START_LIMIT_S", 0, raising=False)
    hang_once(Ledger, "load")
    rig = start_rig(output("modbus", relays.url()))
    assert [(check.level.name, check.sites) for check in rig.checks()] == [("UNRELIABLE", ("toyama",))]
    rig.call(rig._tasks[0].cancel)
    del rig._tasks[0]


def test_outputs_act_though_loading_the_ledger_hangs(start_rig, relays, hang_once, monkeypatch):
    monkeypatch.setattr(switchboard, "TAKE_OVER_LIMIT_S", 0.05, raising=False)
    hang_once(Ledger, "load")
    start_rig(output("modbus", relays.url())).send(Quake().forecast())
    wait_for(relays.is_closed)
