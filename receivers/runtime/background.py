"""Work that goes on for as long as the server does."""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

logger = logging.getLogger(__name__)
T = TypeVar("T")

RESTART_AFTER_S = 0.5
#: Time enough for a task to close its connection properly.
CANCEL_AGAIN_AFTER_S = 2
#: A task that has outlived three cancellations is left behind.
GIVE_UP_AFTER_S = 5
# The event loop holds tasks only weakly.
_running: set[asyncio.Task[Any]] = set()


def spawn(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    """Start a task that nobody has to await."""
    task = asyncio.create_task(work)
    _running.add(task)
    task.add_done_callback(_running.discard)
    return task


def cancel_firmly(task: asyncio.Task[Any]) -> None:
    """A library can swallow a cancellation that meets one of its own timeouts, so it is repeated."""
    if not task.done():
        task.cancel()
        task.get_loop().call_later(CANCEL_AGAIN_AFTER_S, cancel_firmly, task)


async def cancel_and_wait(*tasks: asyncio.Task[Any]) -> None:
    """Returns when they have ended, however that was, or have been given up."""
    for task in tasks:
        cancel_firmly(task)
    _, left = await asyncio.wait([asyncio.gather(*tasks, return_exceptions=True)], timeout=GIVE_UP_AFTER_S)
    if left:
        logger.error("Cancelled, but still running: %s", [task for task in tasks if not task.done()])


async def wait_then_cancel(task: asyncio.Task[Any], limit_s: float) -> None:
    """Unlike `asyncio.timeout`, does not wait for a task that swallows its cancellation."""
    # Its failure may come when nobody is waiting any more, and asyncio would log words that quote a URL.
    task.add_done_callback(lambda _: task.cancelled() or task.exception())
    try:
        await asyncio.wait([task], timeout=limit_s)
    finally:
        cancel_firmly(task)


async def wait_until_set(event: asyncio.Event, limit_s: float) -> None:
    """Returns when the event is set or the time is up."""
    if not event.is_set():
        with suppress(TimeoutError):
            async with asyncio.timeout(limit_s):
                await event.wait()


async def run_together(*works: Coroutine[Any, Any, object]) -> None:
    """Raises the first failure, once the rest have ended. A TaskGroup cancels only once, and can hang."""
    tasks = [spawn(work) for work in works]
    try:
        for ending in asyncio.as_completed(tasks):
            await ending
    finally:
        await cancel_and_wait(*tasks)
