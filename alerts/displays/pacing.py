"""Long work on the event loop, done so that it never stands in an alert's way."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from itertools import islice
from typing import TypeVar

from alerts.displays.hub import DisplayHub

T = TypeVar("T")

SLICE = 100
#: Under a storm of reports the displays are never all served, and the console must still move.
GIVE_WAY_S = 0.1


async def in_slices(items: Iterable[T], hub: DisplayHub) -> AsyncIterator[list[T]]:
    remaining = iter(items)
    while some := list(islice(remaining, SLICE)):
        await asyncio.sleep(0)
        await hub.alerts_sent(at_most_s=GIVE_WAY_S)
        yield some
