from dataclasses import replace

from alerts.outputs.operator import OperatorDesk
from receivers.intensity import rank_of
from tests.alerts.console.rig import AUDITOR, SITES, staff_of, story, until
from tests.support.telegrams import Quake


@story
async def test_sites_that_do_not_alert_have_a_forecast_too_and_only_changes_are_sent(rig):
    console, quake = await rig.console(), Quake()
    assert [site["code"] for site in console.messages[0]["sites"]] == ["toyama", "naha", "osaka"]
    rig.deliver(quake.forecast())
    await until(lambda: console.site("toyama").get("alerts"))
    [event] = console.latest("events")
    assert event["source"]["name"] == "能登半島沖"
    assert event["forecast"]["intensity"] == [rank_of("4"), rank_of("0"), rank_of("2")]
    assert 15 < event["forecast"]["arrival_s"][0] < 25
    changes = [site for message in console.messages[1:] for site in message.get("sites", ())]
    assert {site["code"] for site in changes} == {"toyama"} and not any("name" in site for site in changes)

    late = await rig.console()
    assert (late.latest("events"), late.site("toyama")["alerts"]) == (
        [event],
        console.site("toyama")["alerts"],
    )
    rig.skip(200)
    await until(lambda: console.latest("events") == [] and console.site("toyama")["alerts"] is None)


@story
async def test_a_burst_of_reports_is_one_change_and_an_unchanged_earthquake_is_only_named(rig):
    console, first, second = await rig.console(), Quake(), Quake()
    rig.deliver(*(first.forecast(serial, magnitude=6 + serial / 10) for serial in range(1, 21)))
    await until(lambda: console.latest("events"))
    rig.deliver(second.forecast(), second.cancellation())
    await until(lambda: len(console.latest("events")) == 2)
    earlier, later = (message["events"] for message in console.messages[1:] if "events" in message)
    assert earlier[0]["source"]["magnitude"] == 8
    assert later[0] == {"event_id": first.event_id, "mode": "real"}
    assert (later[1]["cancelled"], later[1]["forecast"]) == (True, None)


@story
async def test_staff_hear_nothing_of_other_sites_nor_of_their_drills(rig):
    staff, admin = await rig.console(staff_of("osaka")), await rig.console()
    await rig.display()
    rig.deliver(Quake(mode="training").forecast())
    await until(lambda: admin.latest("events"))
    rig.deliver(Quake().forecast())
    [event] = await until(lambda: staff.latest("events"))
    assert (event["mode"], event["forecast"]["intensity"]) == ("real", [rank_of("2")])
    assert "toyama" not in str(staff.messages)


@story
async def test_a_change_of_sites_brings_a_whole_state_with_the_forecasts_in_the_new_order(rig):
    console = await rig.console()
    rig.deliver(Quake().forecast())
    await until(lambda: console.latest("events"))
    rig.set_sites([replace(SITES[1], code="new", id=9), SITES[2], SITES[0]])
    await until(lambda: console.site("new"))
    assert console.latest("events")[0]["forecast"]["intensity"] == [-1, rank_of("2"), rank_of("4")]
    assert console.site("toyama")["alerts"] and not console.site("naha")


@story
async def test_other_parts_reach_the_console_and_a_broken_one_does_not_stop_it(rig):
    console, hub = await rig.console(), rig.node.displays
    hub.heartbeat_parts["health"] = {"able": False, "faults": []}
    hub.state_parts["pending_outputs"] = lambda site: [{"output": 5}] if site.code == "naha" else []
    hub.state_parts["observed"] = lambda site: 1 / 0
    hub.refresh(["naha"])
    await until(lambda: console.site("naha").get("pending_outputs"))
    assert console.latest("health") == {"able": False, "faults": []}
    await until(lambda: console.messages[-1]["type"] == "heartbeat")


@story
async def test_a_press_needs_the_right_to_act_at_that_site(rig):
    desk = rig.node.parts[OperatorDesk]
    auditor, staff = await rig.console(AUDITOR), await rig.console(staff_of("naha"))
    assert (auditor.latest("may_act"), staff.latest("may_act")) == (False, True)
    assert "may not" in await auditor.say("press", site="naha", output=5)
    assert await staff.say("press", site="toyama", output=5) == await staff.say("press", site="no", output=5)
    assert "output" in await staff.say("press", site="naha", output="5")
    assert "type" in await staff.say("other")
    assert await staff.say("press", site="naha", output=5) is None
    desk.press.assert_called_once_with("naha", 5, "user:staff")


@story
async def test_a_site_that_cannot_be_described_costs_no_other_its_alert_and_the_console_says_so(rig):
    rig.set_sites([replace(SITES[0], code=code, id=id) for id, code in enumerate(("bad", "good"), 1)])
    console, staff = await rig.console(), await rig.console(staff_of("good"))
    at = rig.presence.at
    rig.presence.at = lambda code: 1 / 0 if code == "bad" else at(code)
    rig.deliver(Quake().forecast())
    await until(lambda: console.site("good").get("alerts") and staff.site("good").get("alerts"))
    assert (console.latest("health")["able"], staff.latest("health")) == (False, None)
    assert "(bad)" in (await rig.console()).latest("health")["faults"][0]["en"]

    del rig.presence.at
    await until(lambda: console.site("bad").get("alerts"))
    assert console.latest("health") is None


@story
async def test_the_console_names_the_sites_whose_outputs_are_at_fault(rig):
    rig.node.displays.heartbeat_parts["health"] = well = {"able": True, "faults": []}
    rig.node.displays.site_health = {"toyama": {"able": True, "faults": [{"kind": "output"}]}}
    health = (await rig.console()).latest("health")
    assert health["able"]
    assert [fault["en"] for fault in health["faults"]] == ["Outputs are failing for 1 of the sites (toyama)."]
    assert (await rig.console(staff_of("naha"))).latest("health") == well


@story
async def test_a_console_that_cannot_be_written_to_is_closed_and_costs_no_other(rig):
    broken, other, sent = await rig.console(), await rig.console(), []

    async def send(message):
        sent.append(message["type"])
        assert "text" not in message

    broken.consumer.base_send = send
    rig.deliver(Quake().forecast())
    await until(lambda: other.site("toyama").get("alerts") and "websocket.close" in sent)
