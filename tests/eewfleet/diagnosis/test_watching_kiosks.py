import asyncio
from types import SimpleNamespace

from eewfleet.diagnosis.coverage import DisplayChecks
from tests.alerts.console.rig import KIOSK, running, until


def test_a_kiosk_that_is_silent_for_13_s_mute_or_gone_shows_on_the_console_and_is_mailed(
    tmp_path, monkeypatch, play, mailbox
):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("eewfleet.server.wiring.TICK_S", 0.01)

    async def faults_in_turn():
        async with running(tmp_path) as rig:
            rig.node.clock.monotonic = lambda: clock.now
            checks, console, display = DisplayChecks(rig.presence), await rig.console(), await rig.display()
            rig.presence.replace_kiosks([KIOSK])

            async def shows(online, sound):
                def shown():
                    return [(d["online"], d["sound"]) for d in console.site("toyama").get("displays", ())]

                await until(lambda: shown() == [(online, sound)])
                return [check for check in checks.checks() if check.level]

            await display.say("status", sound=True)
            clock.now = 12.9
            await asyncio.sleep(0.1)
            assert await shows(True, True) == []
            clock.now = 13.1
            silent = await shows(False, None)
            await display.say("status", sound=False)
            mute = await shows(True, False)
            display.consumer.release()
            return silent, mute, await shows(False, None)

    notifier = play.new(mailbox.contact)
    for faults in asyncio.run(faults_in_turn()):
        play([notifier], (0, faults), (15, faults), (1, []), (120, []))
    assert [text.partition("。")[0] for label, text in mailbox.lines() if label == "発生"] == [
        "toyama の表示端末「受付」が接続していません",
        "toyama の表示端末「受付」は音を出せません",
        "toyama の表示端末「受付」が接続していません",
    ]
