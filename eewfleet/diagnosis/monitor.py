"""Gathers every part's checks, and tells the displays what they must know."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from alerts.displays.hub import DisplayHub
from receivers.checks import Check, Level

logger = logging.getLogger(__name__)

TICK_S = 1
#: While alerts go out, a site is told only of these. The rest is for admins.
_NOTED_ON_DISPLAYS = ("clock", "feeds")


class Monitor:
    def __init__(self, sources: Sequence[Callable[[], Iterable[Check]]], displays: DisplayHub) -> None:
        #: The worst first. Replaced, never changed, so a view may read it from its thread.
        self.checks: list[Check] = []
        self.on_round: list[Callable[[list[Check]], None]] = []
        self._sources = sources
        self._displays = displays

    @property
    def level(self) -> Level:
        return self.checks[0].level if self.checks else Level.UNABLE

    async def run(self) -> None:
        while True:
            checks = []
            for source in self._sources:
                await asyncio.sleep(0)
                await self._displays.alerts_sent(at_most_s=0.1)
                checks += _ask(source)
            self.checks = sorted(checks, key=lambda check: -check.level)
            if (health := self._health()) != self._displays.heartbeat_parts.get("health"):
                self._displays.heartbeat_parts["health"] = health
                self._displays.refresh()
            for listener in self.on_round:
                listener(self.checks)
            await asyncio.sleep(TICK_S)

    def _health(self) -> dict[str, Any]:
        grave = serious(self.checks)
        shown = grave or [check for check in self.checks if check.level and check.kind in _NOTED_ON_DISPLAYS]
        return {"able": not grave, "faults": [_for_staff(check) for check in shown]}


def serious(checks: Iterable[Check]) -> list[Check]:
    """Those for which the displays say that they cannot alert."""
    return [check for check in checks if check.level >= Level.UNRELIABLE]


def _for_staff(check: Check) -> dict[str, str]:
    """The first sentence. How to fix it is nothing for a wall."""
    japanese, english = check.japanese.partition("。")[0], check.english.partition(". ")[0].rstrip(".")
    return {"kind": check.kind, "ja": f"{japanese}。", "en": f"{english}."}


def _ask(source: Callable[[], Iterable[Check]]) -> list[Check]:
    try:
        return list(source())
    except Exception:
        name = getattr(source, "__qualname__", "a check")
        logger.exception("%s has failed", name)
        texts = (
            f"診断 {name} が失敗しました。ログを確認してください。",
            f"The check {name} has failed; see the log.",
        )
        return [Check("diagnosis", name, Level.DEGRADED, *texts)]
