"""The intensity that was last observed at each site, for its state."""

import asyncio
from typing import Any

from alerts.displays.hub import DisplayHub
from alerts.displays.pacing import in_slices
from alerts.history.recent import load_recent, unexpired
from alerts.models import ObservedRevision
from forecasts.sites.spec import SiteSpec
from receivers.runtime.background import wait_until_set
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section

EXPIRY_TICK_S = 60


class Observations:
    def __init__(self, hub: DisplayHub) -> None:
        self.section = Section(
            "observed", [ObservedRevision], load_recent, dict, self._replace, Level.DEGRADED
        )
        self._hub = hub
        self._loaded: dict[str, dict[str, Any]] = {}
        #: What the displays have been told, which follows `_loaded` a slice at a time.
        self._told: dict[str, dict[str, Any] | None] = {}
        self._changed = asyncio.Event()

    def describe(self, site: SiteSpec) -> dict[str, Any] | None:
        return self._told.get(site.code)

    async def keep_displays_current(self) -> None:
        while True:
            self._changed.clear()
            async for codes in in_slices(self._loaded.keys() | self._told.keys(), self._hub):
                now = self._hub.clock.now()
                due = {code: unexpired(self._loaded.get(code), now) for code in codes}
                if news := {code: value for code, value in due.items() if value != self._told.get(code)}:
                    self._told.update(news)
                    self._hub.refresh(list(news))
            await wait_until_set(self._changed, EXPIRY_TICK_S)

    def _replace(self, loaded: dict[str, dict[str, Any]]) -> None:
        self._loaded = loaded
        self._changed.set()
