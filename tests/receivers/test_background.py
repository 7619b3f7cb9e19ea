import asyncio
from contextlib import suppress

from receivers import background


def test_a_task_that_swallows_a_cancellation_is_still_ended(monkeypatch):
    monkeypatch.setattr(background, "CANCEL_AGAIN_AFTER_S", 0.01)

    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.Future()
        await asyncio.Future()

    async def main():
        task = background.spawn(stubborn())
        await asyncio.sleep(0)
        background.cancel_firmly(task)
        await asyncio.wait([task], timeout=60)
        return task.cancelled()

    assert asyncio.run(main())
