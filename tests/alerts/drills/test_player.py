import asyncio
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

from django.db import OperationalError

from alerts.drills import player
from alerts.drills.agenda import Agenda, Cue, Playback
from receivers.runtime import background
from receivers.runtime.clock import Clock
from receivers.runtime.supervision import Supervision, side_job
from tests.alerts.console.rig import until


def test_it_outlasts_the_database_gives_way_to_alerts_and_sends_nothing_late(monkeypatch):
    now, delivered, reads = time.time(), [], []
    monkeypatch.setattr(player, "LATE_S", 100)
    monkeypatch.setattr(player, "RETRY_S", 0)
    monkeypatch.setattr(player, "database_sync_to_async", lambda read, **options: answer)
    cues = [Cue(now - 200, b"late", False), Cue(now - 200, b"cancellation", True), Cue(now, b"due", False)]

    async def answer(clock, known):
        reads.append(known)
        if len(reads) == 1:
            raise OperationalError
        return Agenda({Playback(1, False): cues}, None)

    async def story():
        alerts_sent = asyncio.Event()
        playing = player.Player(
            SimpleNamespace(clock=Clock(), alerts_sent=alerts_sent.wait), delivered.append
        )
        task = asyncio.gather(playing.follow_agenda(), playing.play())
        await until(lambda: len(reads) == 2)
        playing.drills_changed()
        await until(lambda: len(reads) == 3)
        assert not delivered
        alerts_sent.set()
        await until(lambda: len(delivered) >= 2)
        task.cancel()

    asyncio.run(story())
    assert [arrival.telegram for arrival in delivered] == [b"cancellation", b"due"]


@asynccontextmanager
async def supervised(monkeypatch, playbacks, deliver):
    async def answer(clock, known):
        return Agenda(dict(playbacks), None)

    monkeypatch.setattr(player, "LATE_S", 100)
    monkeypatch.setattr(player, "database_sync_to_async", lambda read, **options: answer)
    monkeypatch.setattr(background, "RESTART_AFTER_S", 0)
    hub = SimpleNamespace(clock=Clock(), alerts_sent=lambda: asyncio.sleep(0))
    playing, supervision = player.Player(hub, deliver), Supervision(hub.clock)
    loops = [side_job(playing.follow_agenda), side_job(playing.play)]
    tasks = [asyncio.create_task(supervision.keep_running(loop)) for loop in loops]
    try:
        yield playing, supervision
    finally:
        await background.cancel_and_wait(*tasks)


def test_a_failed_telegram_is_a_fault_and_is_tried_again_and_holds_up_no_other_drill(monkeypatch):
    now, failing, delivered = time.time(), {b"cancellation"}, []
    playbacks = {
        Playback(1, True): [Cue(now - 1, b"cancellation", True)],
        Playback(2, False): [Cue(now, b"first", False), Cue(now, b"second", False)],
    }

    def deliver(arrival):
        if arrival.telegram in failing:
            raise RuntimeError("made to fail")
        delivered.append(arrival.telegram)

    async def story():
        async with supervised(monkeypatch, playbacks, deliver) as (_, supervision):
            await until(lambda: len(delivered) == 2)
            assert ["Player.play" in check.text.en for check in supervision.checks()] == [True]
            failing.clear()
            await until(lambda: len(delivered) == 3)

    asyncio.run(story())
    assert delivered == [b"first", b"second", b"cancellation"]


def test_a_stop_replaces_the_rest_of_the_script_and_no_task_outlives_the_loops(monkeypatch):
    now, delivered = time.time(), []
    later = Cue(now + 3600, b"later", False)
    playbacks = {Playback(1, False): [Cue(now, b"first", False), later], Playback(2, False): [later]}

    async def story():
        async with supervised(monkeypatch, playbacks, delivered.append) as (playing, _):
            await until(lambda: delivered)
            del playbacks[Playback(1, False)]
            playbacks[Playback(1, True)] = [Cue(now, b"cancellation", True)]
            playing.drills_changed()
            await until(lambda: len(delivered) == 2)
        assert asyncio.all_tasks() == {asyncio.current_task()}

    asyncio.run(story())
    assert [arrival.telegram for arrival in delivered] == [b"first", b"cancellation"]
