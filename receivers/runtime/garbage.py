"""Python's full collections, moved out of the way of alerts.

With 10,000 sockets one takes a good part of a second, and left alone it is set off by the very
allocations of an alert.
"""

import asyncio
import gc
import time
from collections.abc import Callable

EVERY_S = 120
#: Alerts that never end must not keep memory from being freed.
AT_LATEST_S = 1800
_YOUNG_THRESHOLDS, _NEVER = (5000, 10), 2**30


async def collect_when_calm(is_calm: Callable[[], bool]) -> None:
    # What exists at the start lives for ever, and need not be looked at again.
    gc.collect()
    gc.freeze()
    gc.set_threshold(*_YOUNG_THRESHOLDS, _NEVER)
    collected_at = time.monotonic()
    while True:
        await asyncio.sleep(EVERY_S)
        # The count is of young collections: with few of them, little can have become garbage.
        is_worth_it = gc.get_count()[2] >= _YOUNG_THRESHOLDS[1]
        if is_worth_it and (is_calm() or time.monotonic() - collected_at > AT_LATEST_S):
            gc.collect()
            collected_at = time.monotonic()
