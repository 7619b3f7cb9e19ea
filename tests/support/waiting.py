import asyncio
import time


def wait_for(predicate, what=None, *, timeout=60, interval=0.05, ignoring=()):
    """Return the predicate's first true value. `what` names it in the failure, and may be a function."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if last := predicate():
                return last
        except ignoring as error:
            last = error
        if time.monotonic() > deadline:
            what = what() if callable(what) else what or getattr(predicate, "__name__", predicate)
            raise AssertionError(f"Waited {timeout} s in vain for {what}. Last result: {last!r}")
        time.sleep(interval)


async def until(condition, interval=0.005):
    """`wait_for` on an event loop."""
    async with asyncio.timeout(60):
        while not (result := condition()):
            await asyncio.sleep(interval)
    return result
