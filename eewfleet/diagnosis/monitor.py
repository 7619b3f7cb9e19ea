"""Gathers every part's checks, and tells the displays what they must know."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile
from typing import Any

from alerts.displays.hub import DisplayHub
from alerts.displays.messages import health_to_json
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)

TICK_S = 1
#: For so long in each round alerts go first. After that it finishes, however busy the process is.
GIVE_WAY_S = 1
#: A round is believed for so many ticks of the event loop, which a busy machine stretches with the round.
VALID_TICKS = 8
#: While alerts go out, a site is told only of these and of its outputs. The rest is for admins.
_NOTED_ON_DISPLAYS = ("clock", "feeds")
#: The same for every site, since thousands can lose their devices at once.
_OUTPUT_FAULT = Text(
    "この拠点の出力（機器や通知）に障害があります。",
    "An output of this site (equipment or messages) is at fault.",
)
_STOPPED = Text(
    "自己診断が止まっています。ログを確認し、サーバーを再起動してください。",
    "The self-diagnosis has stopped. See the log, and restart the server.",
)
_NOT_YET = Check("diagnosis", "", Level.UNABLE, Text("サーバーが起動中です。", "The server is starting."))
_OVERDUE = Check("diagnosis", "", Level.UNABLE, _STOPPED)


class Monitor:
    def __init__(self, sources: Sequence[Callable[[], Iterable[Check]]], displays: DisplayHub) -> None:
        #: The worst first. Replaced, never changed, so a view may read it from its thread.
        self.checks: list[Check] = [_NOT_YET]
        self.on_round: list[Callable[[list[Check]], None]] = []
        self._sources = sources
        self._displays = displays
        self._age = 0
        self._timer: asyncio.TimerHandle | None = None
        displays.heartbeat_parts["health"] = health_to_json(self.checks)

    @property
    def level(self) -> Level:
        return self.checks[0].level if self.checks else Level.UNABLE

    async def run(self) -> None:
        if self._timer is None:
            self._grow_older()
        while True:
            checks, give_way_until = [], self._displays.clock.monotonic() + GIVE_WAY_S
            for source in self._sources:
                if (left_s := give_way_until - self._displays.clock.monotonic()) > 0:
                    await asyncio.sleep(0)
                    await self._displays.alerts_sent(at_most_s=left_s)
                checks += _ask(source)
            self._publish(checks)
            self._age = 0
            await asyncio.sleep(TICK_S)

    def _grow_older(self) -> None:
        """A timer, so that it goes on whatever becomes of the tasks."""
        self._timer = asyncio.get_running_loop().call_later(TICK_S, self._grow_older)
        self._age += 1
        if self._age > VALID_TICKS:
            # First, and by itself: publishing may be what fails.
            self._displays.heartbeat_parts["health"] = health_to_json([_OVERDUE])
            self._displays.site_health = {}
            self._publish([_OVERDUE, *(check for check in self.checks if check not in (_OVERDUE, _NOT_YET))])
            if self._age == VALID_TICKS + 1:
                self._displays.refresh()

    def _publish(self, checks: list[Check]) -> None:
        self.checks = sorted(checks, key=lambda check: -check.level)
        self._tell_displays()
        for listener in self.on_round:
            try:
                listener(self.checks)
            except Exception:
                logger.exception("The checks cannot be passed on")

    def _tell_displays(self) -> None:
        hub, grave = self._displays, serious(self.checks)
        faults = list(takewhile(lambda check: check.level, self.checks))
        noted = [check for check in faults if check.kind in _NOTED_ON_DISPLAYS and check.sites is None]
        health, before = health_to_json(grave or noted), hub.site_health
        hub.site_health = now = {} if grave else _health_by_site(faults, noted)
        if health != hub.heartbeat_parts.get("health"):
            hub.heartbeat_parts["health"] = health
            hub.refresh()
        elif now != before:
            hub.refresh([code for code in now | before if now.get(code) != before.get(code)])


def _health_by_site(faults: list[Check], noted: list[Check]) -> dict[str, dict[str, Any]]:
    with_note = health_to_json([*noted, Check("output", "", Level.DEGRADED, _OUTPUT_FAULT)])
    healths = {check.site_code: with_note for check in faults if check.kind == "output" and check.site_code}
    grave: dict[str, list[Check]] = {}
    for check in takewhile(lambda check: check.level >= Level.UNRELIABLE, faults):
        for code in check.sites or ():
            grave.setdefault(code, []).append(check)
    return healths | {code: health_to_json(checks) for code, checks in grave.items()}


def serious(checks: Iterable[Check]) -> list[Check]:
    """Those for which every display says that it cannot alert."""
    return [check for check in checks if check.level >= Level.UNRELIABLE and check.sites is None]


def _ask(source: Callable[[], Iterable[Check]]) -> list[Check]:
    checks = []
    try:
        for check in source():
            checks.append(check)
    except Exception:
        name = getattr(source, "__qualname__", "a check")
        logger.exception("%s has failed", name)
        text = Text(
            f"報知できるかどうかを確認できません。診断 {name} が失敗しました。ログを確認してください。",
            f"The server cannot tell whether it can alert. The check {name} has failed; see the log.",
        )
        # It might have found the worst.
        checks.append(Check("diagnosis", name, Level.UNABLE, text))
    return checks
