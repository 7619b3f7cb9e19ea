import asyncio
import time
from types import SimpleNamespace

from django.db import OperationalError

from alerts.drills import player
from alerts.drills.agenda import Agenda, Cue, Playback
from receivers.runtime.clock import Clock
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
        task = asyncio.create_task(playing.run())
        await until(lambda: len(reads) == 2)
        playing.drills_changed()
        await until(lambda: len(reads) == 3)
        assert not delivered
        alerts_sent.set()
        await until(lambda: len(delivered) >= 2)
        task.cancel()

    asyncio.run(story())
    assert [arrival.telegram for arrival in delivered] == [b"cancellation", b"due"]
