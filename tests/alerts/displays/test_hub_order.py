import asyncio
import json

from alerts.displays.hub import DisplayHub
from receivers.runtime.clock import Clock
from tests.alerts.rules.timeline import FAR, MID, NEAR, OTHER, QUAKE, Timeline


class Listener:
    def __init__(self, site_code, heard):
        self.site_code, self._heard = site_code, heard

    async def push(self, text):
        self._heard.append((self.site_code, [alert["intensity"] for alert in json.loads(text)["alerts"]]))


def test_real_alerts_pass_a_waiting_drill_the_strongest_first_and_a_burst_is_one_message():
    timeline = Timeline(far={**FAR, "accept_training": True}, mid=MID, near=NEAR)
    hub, heard = DisplayHub(timeline.engine, Clock()), []

    async def main():
        for code in ("far", "mid", "near"):
            await hub.attach(Listener(code, heard))
        heard.clear()
        drill = OTHER.forecast(mode="training", magnitude=7.5)
        for telegram in (drill, QUAKE.forecast(1), QUAKE.forecast(2, magnitude=7.0)):
            decisions = timeline.send(telegram)
            sites = timeline.engine.fleet.sites
            hub.alerts_changed([sites[place].code for place in decisions.urgent_first()], decisions)
        sending = asyncio.create_task(hub.send_states())
        await hub.alerts_sent(60)
        sending.cancel()

    asyncio.run(main())
    assert heard == [("near", ["5+"]), ("mid", ["4"]), ("far", ["3"])]
