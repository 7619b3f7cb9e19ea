"""Whatever fails on the alert path, no display goes on saying that it is able."""

import asyncio
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from alerts.displays.hub import DisplayHub
from alerts.outputs.configuration import Outputs
from alerts.outputs.switchboard import Switchboard
from eewfleet.diagnosis import probe
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.server import wiring
from eewfleet.server.pipeline import Pipeline
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from receivers.runtime.peers import Origin
from tests.eewfleet.diagnosis.rig import Rig, fail, for_ever, quickly, until
from tests.support.telegrams import Quake


async def crash(*arguments):
    fail()


async def cancel_itself(*arguments):
    raise asyncio.CancelledError


async def end(*arguments):
    pass


def break_loop(monkeypatch, owner, name, failure):
    """Returns a function that mends it."""
    real, failures = getattr(owner, name), [failure]
    monkeypatch.setattr(owner, name, lambda self: failures[0]() if failures else real(self))
    return failures.clear


@quickly
async def test_a_check_that_raises_is_taken_for_the_worst_and_keeps_what_it_had_found(tmp_path):
    def checks():
        yield Check("disk", "", Level.DEGRADED, Text("満杯。", "Full."))
        fail()

    rig = Rig(tmp_path)
    screen, *_ = await rig.start()
    await screen.says(True)
    rig.node.checks.append(checks)
    await screen.says(False)
    assert [(check.kind, check.level) for check in rig.monitor.checks] == [("diagnosis", 3), ("disk", 1)]
    rig.node.checks.remove(checks)
    await screen.says(True)


@pytest.mark.parametrize("failure", [crash, for_ever, cancel_itself, end])
@pytest.mark.parametrize(("owner", "name"), [(DisplayHub, "send_states"), (Pipeline, "end_alerts_on_time")])
@quickly
async def test_a_loop_that_crashes_or_stalls_is_shown_and_replaced(
    tmp_path, monkeypatch, owner, name, failure
):
    mend = break_loop(monkeypatch, owner, name, failure)
    rig = Rig(tmp_path)
    screen, *_ = await rig.start()
    await until(lambda: any(check.kind == "task" for check in rig.monitor.checks))
    await screen.says(False)
    rig.deliver(Quake().forecast())
    mend()
    await until(lambda: screen.alerts)
    await screen.says(True)


@pytest.mark.parametrize("failure", [crash, for_ever])
@quickly
async def test_the_last_round_of_a_monitor_that_has_stopped_is_not_believed(tmp_path, failure):
    rig, told = Rig(tmp_path), []
    rig.monitor.on_round += [fail, told.append]
    screen, *_ = await rig.start()
    await screen.says(True)
    # The monitor alone names its limit.
    alerts_sent = rig.hub.alerts_sent
    rig.hub.alerts_sent = lambda *limit, **named: failure() if named else alerts_sent(*limit)
    await screen.says(False)
    assert rig.monitor.level is told[-1][0].level is Level.UNABLE


@quickly
async def test_nothing_is_able_before_the_first_round(tmp_path, monkeypatch):
    monkeypatch.setattr(Monitor, "run", for_ever)
    screen, *_ = await Rig(tmp_path).start()
    assert screen.able is False


@quickly
async def test_a_process_that_is_merely_held_up_stays_able(tmp_path):
    screen, *_ = await Rig(tmp_path).start()
    await screen.says(True)
    screen.messages.clear()
    for _ in range(3):
        time.sleep(0.3)
        await screen.says(True)
    assert all(message["health"]["able"] for message in screen.messages)


@pytest.mark.parametrize("where", ["watchers", "adapters", "on_arrival", "engine"])
@quickly
async def test_what_keeps_raising_on_a_telegrams_way_is_a_fault_until_one_gets_through(tmp_path, where):
    rig, is_broken = Rig(tmp_path), True
    decide = rig.node.engine.decide
    if where == "engine":
        rig.node.engine.decide = lambda *arguments: fail() if is_broken else decide(*arguments)
    else:
        getattr(rig.node.pipeline, where).insert(0, lambda first, second: fail() if is_broken else first)
    screen, *_ = await rig.start()
    await screen.says(True)
    rig.deliver(Quake().forecast()), rig.deliver(Quake().forecast())
    await screen.says(False)
    await until(lambda: screen.alerts or where == "engine")
    await asyncio.sleep(0.4)
    assert screen.able is False
    is_broken = False
    rig.deliver(Quake().forecast())
    await screen.says(True)


@quickly
async def test_a_telegram_from_another_process_that_cannot_be_taken_is_a_fault(tmp_path):
    rig = Rig(tmp_path)
    screen, *_ = await rig.start()
    await screen.says(True)
    for _ in range(2):
        rig.node.peers.subscribers["telegrams"].merge(b"damaged", Origin("other:1:x"))
    await screen.says(False)


@quickly
async def test_outputs_that_crash_turn_only_the_sites_that_have_some(tmp_path, monkeypatch):
    monkeypatch.setattr(Switchboard, "run", crash)
    rig, sections = Rig(tmp_path), []
    rig.node.configuration.follow = sections.append
    wiring.wire_outputs(rig.node)
    sections[0].apply(Outputs([SimpleNamespace(spec=SimpleNamespace(site_code="b"))], []))
    a, b, _ = await rig.start()
    await a.says(True), await b.says(False)


@quickly
async def test_work_beside_the_alerts_that_crashes_is_for_admins_only(tmp_path, monkeypatch):
    monkeypatch.setattr(wiring.SiteRecords, "keep_saved", crash)
    monkeypatch.setattr(wiring, "STALL_TICKS", None)
    rig = Rig(tmp_path)
    rig.node.configuration.follow = lambda section: None
    wiring.wire_outputs(rig.node), wiring.wire_presence(rig.node), wiring.wire_console(rig.node)
    screen, *_ = await rig.start()
    await until(lambda: rig.monitor.level is Level.DEGRADED)
    await screen.says(True)


@quickly
async def test_the_self_test_fails_when_the_real_sending_loop_sends_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(probe, "EVERY_S", 0.01)
    monkeypatch.setattr(probe, "AGAIN_S", 0.01)
    rig = Rig(tmp_path)
    self_test = probe.Probe(rig.hub, lambda: rig.node.adopt)

    @asynccontextmanager
    async def connect(url, sock, additional_headers):
        sock.close()
        heard, [kiosk] = asyncio.Queue(), self_test._gate.tokens._holders.values()
        display = SimpleNamespace(site_code=kiosk.site_code, push=heard.put)
        await self_test._gate.hub.attach(display)
        try:
            yield SimpleNamespace(recv=heard.get)
        finally:
            self_test._gate.hub.detach(display)

    monkeypatch.setattr(probe, "connect", connect)
    rig.node.adopt = lambda connection: connection.close()
    rig.node.checks.append(self_test.checks)
    rig.node.loops.append(self_test.run)
    screen, *_ = await rig.start()
    await until(lambda: self_test.latency_s)
    await screen.says(True)
    monkeypatch.setattr(probe, "LIMIT_S", 0.05)
    rig.hub._take_turn = lambda size: rig.hub._real.clear() or rig.hub._routine.clear() or ()
    await screen.says(False)
    assert [check.kind for check in rig.monitor.checks] == ["probe"]
    assert not any(message.get("alerts") for message in screen.messages)


@quickly
async def test_the_self_test_runs_on_a_server_that_cannot_take_its_socket(tmp_path, monkeypatch):
    monkeypatch.setattr(probe, "EVERY_S", 0.01)
    monkeypatch.setattr(probe, "AGAIN_S", 0.01)
    rig = Rig(tmp_path)
    self_test = probe.Probe(rig.hub, lambda: rig.node.adopt)
    rig.node.checks.append(self_test.checks)
    rig.node.loops.append(self_test.run)
    screen, *_ = await rig.start()
    await until(lambda: self_test.latency_s)
    await screen.says(True)
    monkeypatch.setattr(probe, "LIMIT_S", 0.05)
    rig.hub.alerts_changed = lambda codes, decisions: None
    rig.hub.refresh = lambda *codes: None
    await screen.says(False)


@quickly
async def test_an_output_at_fault_is_noted_on_its_own_sites_displays(tmp_path):
    rig, faults = Rig(tmp_path), [Check("output", "lamp", Level.DEGRADED, Text("故障。", "Broken."), "b")]
    rig.node.checks.append(lambda: faults)
    a, b, _ = await rig.start()
    await a.says(True), await b.says(True)
    assert [fault["kind"] for fault in b.messages[-1]["health"]["faults"]] == ["output"]
    assert a.messages[-1]["health"]["faults"] == []
    faults.clear()
    await until(
        lambda: any(each.get("health") == a.messages[-1]["health"] for each in b.messages if "alerts" in each)
    )
