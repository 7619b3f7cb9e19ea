import asyncio
from unittest.mock import patch

import pytest

from alerts.console.presence import DisplayStatus, Presence
from alerts.console.presence_log import PresenceLog
from alerts.displays.consumers import Kiosk
from tests.alerts.console.rig import ADMIN, AUDITOR, KIOSK, running, story, until
from tests.support.network import Cluster


async def comes_to(rig, *expected):
    await until(lambda: [(d.key, d.online, d.sound) for d in rig.presence.at("toyama")] == list(expected))


@story
async def test_a_kiosk_is_offline_before_it_connects_when_it_falls_silent_and_when_it_leaves(rig):
    rig.presence.replace_kiosks([KIOSK])
    await comes_to(rig, ("kiosk:7", False, None))
    assert rig.presence.at("toyama")[0].last_seen is None
    display = await rig.display()
    with patch("alerts.console.presence.SILENT_S", 0):
        await comes_to(rig, ("kiosk:7", True, None))  # It only listens, so silence means nothing.
        await display.say("status", sound=True, visible=True, faults=[])
        await comes_to(rig, ("kiosk:7", False, None))
    await display.say("status", sound=False, visible=True, faults=["clock"])
    await comes_to(rig, ("kiosk:7", True, False))
    assert rig.presence.at("toyama")[0].faults == ("clock",)
    display.consumer.release()
    await comes_to(rig, ("kiosk:7", False, None))
    assert rig.presence.at("toyama")[0].last_seen
    rig.presence.replace_kiosks([])
    await comes_to(rig)


@story
async def test_a_person_counts_once_while_there_and_an_auditor_never(rig):
    await rig.display(AUDITOR)
    loud, mute = await rig.display(ADMIN), await rig.display(ADMIN)
    await loud.say("status", sound=True)
    await mute.say("status", sound=False)
    await comes_to(rig, ("user:admin", True, True))
    loud.consumer.release()
    await comes_to(rig, ("user:admin", True, False))
    assert "faults" in await mute.say("status", sound=True, faults=["x" * 41])
    mute.consumer.release()
    await comes_to(rig)


@story
async def test_a_failure_over_one_display_loses_no_change_of_another(rig):
    presence, told = Presence(rig.node.displays, rig.node.peers), []
    presence.on_change.append(lambda code: told.append(code) or 1 / (len(told) - 1))
    presence.replace_kiosks([KIOSK, Kiosk(8, "naha", "")])
    with pytest.raises(ZeroDivisionError):
        await presence.update()
    await presence.update()
    assert sorted(told) == ["naha", "toyama"]


@story
async def test_the_history_skips_blips_and_takes_a_row_a_minute_at_most(rig):
    log, start = PresenceLog("here", rig.node.displays, rig.node.journal), rig.node.clock.now()
    rig.node.clock.now = lambda: start + rig.node.clock.offset_s

    def stay(seconds, **state):
        log.note(DisplayStatus("toyama", "kiosk:7", "", **state))
        for _ in range(seconds):
            rig.skip(1)
            log.write()

    def rows():
        changes = [change for entry in rig.journalled("presence") for change in entry.changes]
        return [(state, round(since - start)) for _, _, state, since in changes]

    stay(100, sound=True)
    stay(2, online=False, last_seen=start + 100)
    stay(98, sound=True)
    stay(20, online=False, last_seen=start + 200)
    stay(100, sound=False)
    assert rows() == [("online", 0), ("offline", 200), ("mute", 220)]
    for _ in range(30):
        stay(10, sound=True)
        stay(10, sound=False)
    assert len(rows()) <= 3 + 10


@pytest.mark.parametrize("other_folder", ["here", "elsewhere"])
def test_without_redis_the_view_is_partial_only_if_another_machine_is_missed(tmp_path, other_folder):
    async def main():
        cluster = Cluster()
        async with running(tmp_path / other_folder, cluster) as other:
            await other.display()
            await comes_to(other, ("kiosk:7", True, None))
            async with running(tmp_path / "here", cluster) as late:
                await comes_to(late, ("kiosk:7", True, None))
                await until(lambda: not late.presence.partial)
                cluster.set_redis(False)
                assert late.presence.partial == (other_folder == "elsewhere")

    asyncio.run(main())
