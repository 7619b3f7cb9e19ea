"""Answers that prove nothing, and probes that get none."""

import asyncio

import pytest

from alerts.outputs.kinds import network
from alerts.outputs.kinds.patlite import Patlite
from tests.alerts.outputs.devices import Tower, run
from tests.alerts.outputs.rig import let_things_happen, output
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


def fail_closes(relays, code):
    """The coil closes all the same."""
    sound = relays.answer

    async def answer(request):
        echo = await sound(request)
        closes = request[7] == 5 and request[10] == 255
        return request[:4] + bytes([0, 3, 1, 0x85, code]) if closes else echo

    relays.answer = answer


@pytest.mark.parametrize(
    ("code", "released"), [(4, True), (5, True), (10, True), (11, True), (99, True), (2, False)]
)
def test_a_coil_is_released_unless_the_exception_proves_a_refusal(start_rig, relays, code, released):
    fail_closes(relays, code)
    rig, quake = start_rig(coil := output("modbus", relays.url())).settled(), Quake()
    rig.send(quake.forecast())
    wait_for(lambda: ("on", False) in rig.history(coil))
    rig.send(quake.cancellation())
    if released:
        wait_for(lambda: not relays.is_closed())
    else:
        let_things_happen()
        assert False not in relays.history()


@pytest.mark.parametrize("status", [200, 504])
def test_a_tower_on_http_that_does_not_confirm_is_released(start_rig, website, status):
    website.status, website.body = status, b"OK"
    rig, quake = start_rig(lamp := output("patlite", website.url("?amber=1"))), Quake()
    rig.send(quake.forecast())
    wait_for(lambda: ("on", False) in rig.history(lamp))
    rig.send(quake.cancellation())
    wait_for(lambda: website.requests[-1].target.endswith("909999"))


def answer_status_with(tower, status):
    sound, asked = tower.answer, []

    async def answer(frame):
        asked.append(frame)
        return status if frame[2:3] == b"G" else await sound(frame)

    tower.answer = answer
    return asked


def test_a_close_does_not_wait_for_a_probe(start_rig, start_device, monkeypatch):
    monkeypatch.setattr(network, "ANSWER_TIMEOUT_S", 3600)
    asked = answer_status_with(tower := start_device(Tower), b"")
    rig = start_rig(lamp := output("patlite", tower.url()))
    wait_for(lambda: asked)
    rig.send(Quake().forecast())
    wait_for(lambda: rig.history(lamp) == [("on", True)])
    # The probe's late answer must not pass for the write's.
    assert (tower.state, tower.connections) == ("200001", 2)


@pytest.mark.parametrize("status", [b"\x06", b"\x06\0\0\0\0\0"])
def test_a_lone_ack_is_an_answer_and_so_is_a_status_that_begins_like_one(start_device, status):
    answer_status_with(tower := start_device(Tower), status)
    device = Patlite(tower.url())
    run(device.read("299991"))
    run(device.switch("299991", True, ()))
    run(device.close())
    assert (tower.state, tower.connections) == ("200001", 1)


def test_a_coil_that_gets_no_answer_does_not_keep_its_neighbour_open(start_rig, relays, monkeypatch):
    monkeypatch.setattr(network, "ANSWER_TIMEOUT_S", 0.3)
    sound = relays.answer

    async def answer(request):
        return b"" if request[9] == 7 else await sound(request)

    relays.answer = answer
    rig = start_rig(ignored := output("modbus", relays.url(7)), output("modbus", relays.url()))
    rig.send(Quake().forecast())
    wait_for(relays.is_closed)
    wait_for(lambda: any(f'"{ignored.name}" ' in check.text.en for check in rig.checks()))


#: An LR5-LAN's, and an LA6-POE's in its two modes. The last two end in bytes that read as verdicts.
STATUSES = [bytes(6), bytes(9) + b"\1\0\0\0\0\x06", bytes(8) + b"\1\x15\0\0\x06"]


@pytest.mark.parametrize("status", STATUSES, ids=len)
@pytest.mark.parametrize("first_piece", [None, 1, 6, 12])
def test_a_status_of_any_length_leaves_the_connection_fit_for_a_command(start_device, status, first_piece):
    tower = start_device(Tower, b"AB")
    sound = tower.answer

    async def answer(frame):
        if frame[2:3] != b"G":
            return await sound(frame)
        [writer] = tower._writers
        writer.write(status[:first_piece])
        await asyncio.sleep(0.01 if first_piece else 0)
        return status[first_piece:] if first_piece else b""

    tower.answer = answer
    device = Patlite(tower.url("model=lr5"))
    for on, state in ((True, "200001"), (False, "000000")):
        run(device.read("299991"))
        run(device.switch("299991", on, ()))
        assert tower.state == state
    run(device.close())
    assert tower.connections == 1


def test_the_late_end_of_a_status_is_not_taken_for_a_verdict(start_device, monkeypatch):
    tower = start_device(Tower, b"AB")
    answer_status_with(tower, bytes(6))
    # Before connecting, since uvloop looks the method up once.
    received, take = bytearray(), network.Connection.data_received
    monkeypatch.setattr(
        network.Connection, "data_received", lambda c, data: (take(c, data), received.extend(data))
    )
    device = Patlite(tower.url("model=la6"))
    run(device.read("299991"))
    [writer] = tower._writers

    async def send_the_rest():
        writer.write(b"\x15" * 7)

    run(send_the_rest())
    wait_for(lambda: len(received) == 6 + 7)
    run(device.switch("299991", True, ()))
    run(device.close())
    assert (tower.state, tower.connections) == ("200001", 1)


@pytest.mark.parametrize(
    ("status", "reading"),
    [
        (b"\2\0\0\0\0\0", True),
        (b"\1\0\1\0\0\0", False),
        (bytes(9) + b"\0\0\0\0\0\1", True),
        (b"\2" + bytes(14), False),
        (b"\2" * 13, None),
        (b"\x06", None),
    ],
)
def test_a_tower_is_on_when_it_shows_any_of_the_pattern(start_device, status, reading):
    answer_status_with(tower := start_device(Tower), status)
    device = Patlite(tower.url())
    assert run(device.read("209991")) is reading
    run(device.close())


def test_a_lit_tower_is_reported_unless_an_alert_holds_any_of_it(start_rig, start_device):
    tower = start_device(Tower)
    tower.state = "200000"
    rig = start_rig(output("patlite", tower.url()), output("patlite", tower.url("red=2"), min_intensity="7"))
    wait_for(lambda: rig.levels() == ["DEGRADED"])
    tower.state = "000000"
    wait_for(lambda: rig.levels() == ["OK"])
    rig.send(Quake().forecast())
    wait_for(lambda: tower.state == "200001")
    let_things_happen(2.5)
    assert rig.levels() == ["OK"]
    # Somebody has pressed its clear button.
    tower.state = "000000"
    let_things_happen(2.5)
    assert len(tower.frames) == 1
