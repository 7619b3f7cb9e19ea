"""Work whose crash or stall is a health check."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterator
from dataclasses import dataclass
from functools import wraps
from math import inf
from typing import Any

from receivers import background
from receivers.background import cancel_and_wait, spawn
from receivers.checks import Check, Level

logger = logging.getLogger(__name__)

TICK_S = 1
#: For a loop that wakes at least once a second.
STALL_TICKS = 5
#: A loop that has failed is believed again when it has run for this long.
STEADY_S = 10
#: A call that has failed has cost a telegram, so it is shown for long enough to be told to admins.
LOSS_SHOWN_S = 30


@dataclass(frozen=True)
class Duty:
    """A loop or a listener, and what its failure means. A bare function counts as `Duty(function)`."""

    work: Callable[..., Any]
    level: Level = Level.UNABLE
    #: A loop has stalled when it has not woken for so many ticks. None for one that may wait for ever,
    #: as one does that only waits for tasks of its own.
    stall_ticks: int | None = None
    #: False for a loop that loses something when it is cancelled.
    is_replaceable: bool = True
    #: The codes of the sites that depend on it, if not all do.
    sites: Callable[[], Collection[str]] | None = None
    title: str = ""

    def __call__(self, *arguments: Any) -> Any:
        return self.work(*arguments)

    @property
    def name(self) -> str:
        return self.title or getattr(self.work, "__qualname__", type(self.work).__name__)


def chore(work: Callable[..., Any], stall_ticks: int | None = None) -> Duty:
    """Work that alerts go out without."""
    return Duty(work, Level.DEGRADED, stall_ticks)


class Supervision:
    def __init__(self) -> None:
        self._at_fault_until: dict[Duty, float] = {}
        self._failures_running: Counter[Duty] = Counter()

    async def keep_running(self, work: Callable[[], Awaitable[None]]) -> None:
        """Run a loop, and run it again when it ends or stalls."""
        duty = _duty_of(work)
        try:
            while True:
                await self._run_once(duty)
                await asyncio.sleep(background.RESTART_AFTER_S)
        finally:
            self._blame(duty, inf)

    def guard(self, work: Callable[..., Any]) -> Callable[..., Any]:
        """The same function, whose failures are noted as they pass."""
        duty = _duty_of(work)

        @wraps(duty.work)
        def guarded(*arguments: Any) -> Any:
            try:
                result = duty.work(*arguments)
            except Exception:
                self.note_failure(duty)
                raise
            self.note_success(duty)
            return result

        return guarded

    def note_failure(self, duty: Duty) -> None:
        """From the second in a row, the fault lasts until a call succeeds."""
        self._failures_running[duty] += 1
        self._blame(duty, LOSS_SHOWN_S)

    def note_success(self, duty: Duty) -> None:
        if self._failures_running:
            self._failures_running.pop(duty, None)

    def is_well(self, duty: Duty) -> bool:
        return time.monotonic() > self._at_fault_until.get(duty, -inf) and not self.keeps_failing(duty)

    def keeps_failing(self, duty: Duty) -> bool:
        return self._failures_running[duty] >= 2

    def checks(self) -> Iterator[Check]:
        for duty in self._at_fault_until:
            if not self.is_well(duty):
                yield _check(duty)

    async def _run_once(self, duty: Duty) -> None:
        steps = _Steps(duty.work)
        task, limit = spawn(steps), duty.stall_ticks
        try:
            while not task.done():
                # Ticks of the same event loop, not the time: on a busy machine both are late alike.
                await asyncio.wait([task], timeout=limit and TICK_S)
                steps.ticks_since_last += 1
                if limit and steps.ticks_since_last > limit:
                    # Long enough for it to be found stalling again.
                    self._blame(duty, STEADY_S + limit * TICK_S)
                    if duty.is_replaceable:
                        logger.error("%s has stalled and starts again", duty.name)
                        return
            # A loop with no limit may return because it has nothing to do.
            if task.cancelled() or task.exception() or limit:
                self._blame(duty, STEADY_S)
                cause = None if task.cancelled() else task.exception()
                logger.error("%s failed and starts again", duty.name, exc_info=cause)
        finally:
            await cancel_and_wait(task)

    def _blame(self, duty: Duty, for_s: float) -> None:
        self._at_fault_until[duty] = time.monotonic() + for_s


class _Steps(Coroutine[Any, Any, None]):
    """A coroutine that shows when it wakes, with no help from the loop inside it."""

    def __init__(self, work: Callable[[], Awaitable[None]]) -> None:
        async def run() -> None:
            await work()

        self.ticks_since_last = 0
        self._running = run()

    def send(self, value: Any) -> Any:
        self.ticks_since_last = 0
        return self._running.send(value)

    def throw(self, *error: Any) -> Any:
        self.ticks_since_last = 0
        return self._running.throw(*error)

    def close(self) -> None:
        self._running.close()

    def __await__(self) -> Any:
        return self._running.__await__()


def _duty_of(work: Callable[..., Any]) -> Duty:
    return work if isinstance(work, Duty) else Duty(work)


def _check(duty: Duty) -> Check:
    if duty.level >= Level.UNRELIABLE:
        japanese, english = "報知に必要な処理に障害があります。", "Work that alerts depend on is failing."
    else:
        japanese, english = "補助の処理に障害があります。", "Work beside the alerts is failing."
    return Check(
        "task",
        duty.name,
        duty.level,
        f"{japanese}{duty.name} についてログを確認し、続く場合はサーバーを再起動してください。",
        f"{english} See the log for {duty.name}, and restart the server if it goes on.",
        affects=None if duty.sites is None else tuple(duty.sites()),
    )
