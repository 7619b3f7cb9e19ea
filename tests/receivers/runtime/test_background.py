import asyncio
from contextlib import suppress

import pytest

from receivers.runtime import background


async def stubborn():
    with suppress(asyncio.CancelledError):
        await asyncio.Future()
    await asyncio.Future()


def test_a_task_that_swallows_a_cancellation_is_still_ended(monkeypatch):
    monkeypatch.setattr(background, "CANCEL_AGAIN_AFTER_S", 0.01)

    async def main():
        task = background.spawn(stubborn())
        await asyncio.sleep(0)
        background.cancel_firmly(task)
        await asyncio.wait([task], timeout=60)
        return task.cancelled()

    assert asyncio.run(main())


@pytest.mark.parametrize("ending", [ValueError, asyncio.CancelledError])
def test_work_that_runs_together_ends_together(monkeypatch, ending):
    monkeypatch.setattr(background, "CANCEL_AGAIN_AFTER_S", 0.01)

    async def main():
        fuse = asyncio.Future()
        task = background.spawn(background.run_together(stubborn(), asyncio.wait_for(fuse, None)))
        await asyncio.sleep(0.01)
        if ending is ValueError:
            fuse.set_exception(ValueError())
        else:
            task.cancel()
        await asyncio.wait([task], timeout=60)
        assert asyncio.all_tasks() == {asyncio.current_task()}
        task.result()

    with pytest.raises(ending):
        asyncio.run(main())


def test_a_task_that_never_ends_does_not_hang_those_that_ran_with_it(monkeypatch):
    monkeypatch.setattr(background, "CANCEL_AGAIN_AFTER_S", 0.01)
    monkeypatch.setattr(background, "GIVE_UP_AFTER_S", 0.05)

    async def main():
        released = asyncio.Event()

        async def deaf():
            while not released.is_set():
                with suppress(asyncio.CancelledError):
                    await released.wait()

        async def failing():
            raise ValueError

        task = background.spawn(background.run_together(deaf(), failing()))
        ended, _ = await asyncio.wait([task], timeout=10)
        released.set()
        assert ended and isinstance(task.exception(), ValueError)

    asyncio.run(main())
