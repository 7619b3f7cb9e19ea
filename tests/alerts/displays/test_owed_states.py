"""A site's state is owed until it is written, or its socket is closed."""

import pytest

from alerts.displays.consumers import DisplayConsumer, Kiosk
from receivers.runtime.consumers import DirectSocket
from tests.eewfleet.diagnosis.rig import Rig, Screen, fail, for_ever, quickly, until
from tests.support.telegrams import Quake


@quickly
async def test_a_state_that_cannot_be_built_costs_only_its_site_which_says_so_until_it_comes(tmp_path):
    rig = Rig(tmp_path, [f"site{number}" for number in range(30)])
    screens = await rig.start()
    broken, engine = screens.pop(3), rig.node.engine
    await broken.says(True)
    alert_table = engine.alert_table
    engine.alert_table = lambda places: fail() if 3 in places else alert_table(places)

    rig.deliver(Quake().forecast())
    await until(lambda: all(screen.alerts for screen in screens))
    await rig.hub.attach(late := Screen("site3"))
    await until(lambda: [check.site_code for check in rig.monitor.checks] == ["site3"])
    await broken.says(False), await late.says(False), await screens[0].says(True)
    assert (broken.alerts, late.alerts) == ([], None)

    del engine.alert_table
    await until(lambda: broken.alerts and late.alerts)
    await broken.says(True)


@pytest.mark.parametrize("write", [fail, for_ever])
@quickly
async def test_a_write_that_fails_or_hangs_is_tried_again_and_holds_up_no_other(tmp_path, write):
    rig = Rig(tmp_path)
    first, *others = await rig.start()
    first.push = write
    rig.deliver(Quake().forecast())
    await until(lambda: all(screen.alerts for screen in others))
    del first.push
    await until(lambda: first.alerts)


@pytest.mark.parametrize("write", [fail, for_ever])
@quickly
async def test_a_socket_that_cannot_be_written_to_is_closed(tmp_path, write):
    rig, sent = Rig(tmp_path), []
    screens = await rig.start()

    async def send(message):
        sent.append(message)
        if '"stage"' in message.get("text", ""):
            await write()

    display = DisplayConsumer(rig.node.display_gate)
    display.site_code, display.holder, display.base_send = "a", Kiosk(1, "a", ""), send
    display.direct = DirectSocket(fail, fail)
    await rig.hub.attach(display)
    rig.deliver(Quake().forecast())
    await until(lambda: sent[-1] == {"type": "websocket.close", "code": 4503})
    await until(lambda: all(screen.alerts for screen in screens))
    assert display not in rig.hub.displays["a"]
    await screens[0].says(True)
