"""The intensity that was last observed at each site."""

import asyncio
from contextlib import suppress
from typing import Any

from alerts.history.recent import load_recent, unexpired
from alerts.models import ObservedRevision
from eewfleet.server.node import Node
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from receivers.runtime.supervision import side_job

EXPIRY_TICK_S = 60
SITES_PER_TURN = 200


def install(node: Node) -> None:
    observed: dict[str, dict[str, Any]] = {}
    #: What the displays have been told, which follows `observed` a slice at a time.
    told: dict[str, dict[str, Any] | None] = {}
    changed = asyncio.Event()

    def apply(loaded: dict[str, dict[str, Any]]) -> None:
        nonlocal observed
        observed = loaded
        changed.set()

    async def tell_displays() -> None:
        while True:
            changed.clear()
            codes = list(observed.keys() | told.keys())
            for first in range(0, len(codes), SITES_PER_TURN):
                await node.displays.alerts_sent()
                now = node.clock.now()
                due = {
                    code: unexpired(observed.get(code), now) for code in codes[first : first + SITES_PER_TURN]
                }
                if news := {code: value for code, value in due.items() if value != told.get(code)}:
                    told.update(news)
                    node.displays.refresh(list(news))
                await asyncio.sleep(0)
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), EXPIRY_TICK_S)

    node.configuration.follow(
        Section("observed", (ObservedRevision,), load_recent, dict, apply, Level.DEGRADED)
    )
    node.displays.state_parts["observed"] = lambda site: told.get(site.code)
    node.loops.append(side_job(tell_displays))
