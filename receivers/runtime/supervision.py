"""Work whose crash or stall is a health check."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterator
from dataclasses import dataclass
from functools import wraps
from inspect import isawaitable
from math import ceil, inf
from typing import Any

from receivers.runtime import background
from receivers.runtime.background import cancel_and_wait, spawn
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)

TICK_S = 1
#: For a loop that wakes at least once a second.
STALL_TICKS = 5
#: A loop that has failed is believed again when it has run for this long.
STEADY_S = 10
#: A call that has failed has cost a telegram, so it is shown for long enough to be told to admins.
LOSS_SHOWN_S = 30


@dataclass(frozen=True)
class Job:
    """A loop or a listener, and what its failure means. A bare function counts as `Job(function)`."""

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


def side_job(work: Callable[..., Any], stall_ticks: int | None = None) -> Job:
    """Work that alerts go out without."""
    return Job(work, Level.DEGRADED, stall_ticks)


def every(seconds: float, step: Callable[[], object], level: Level = Level.DEGRADED) -> Job:
    """A loop that takes a step, which may be a coroutine's, and rests. A step that hangs is a stall."""

    async def repeat() -> None:
        while True:
            if isawaitable(result := step()):
                await result
            await asyncio.sleep(seconds)

    return Job(repeat, level, ceil(seconds / TICK_S) + STALL_TICKS, title=Job(step).name)


class Supervision:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._at_fault_until: dict[Job, float] = {}
        self._failures_running: Counter[Job] = Counter()

    async def keep_running(self, work: Callable[[], Awaitable[None]]) -> None:
        """Run a loop, and run it again when it ends or stalls."""
        job = _job_of(work)
        # It may have been cancelled before.
        self._at_fault_until.pop(job, None)
        try:
            while True:
                await self._run_once(job)
                await asyncio.sleep(background.RESTART_AFTER_S)
        finally:
            self._blame(job, inf)

    def guard(self, work: Callable[..., Any]) -> Callable[..., Any]:
        """The same function, whose failures are noted as they pass."""
        job = _job_of(work)

        @wraps(job.work)
        def guarded(*arguments: Any) -> Any:
            try:
                result = job.work(*arguments)
            except Exception:
                self.note_failure(job)
                raise
            self.note_success(job)
            return result

        return guarded

    def note_failure(self, job: Job) -> None:
        """From the second in a row, the fault lasts until a call succeeds."""
        self._failures_running[job] += 1
        self._blame(job, LOSS_SHOWN_S)

    def note_success(self, job: Job) -> None:
        if self._failures_running:
            self._failures_running.pop(job, None)

    def is_well(self, job: Job) -> bool:
        return self._clock.monotonic() > self._at_fault_until.get(job, -inf) and not self.keeps_failing(job)

    def keeps_failing(self, job: Job) -> bool:
        return self._failures_running[job] >= 2

    def checks(self) -> Iterator[Check]:
        for job in self._at_fault_until:
            if not self.is_well(job):
                yield _check(job)

    async def _run_once(self, job: Job) -> None:
        steps = _Steps(job.work)
        task, limit = spawn(steps), job.stall_ticks
        try:
            while not task.done():
                # Ticks of the same event loop, not the time: on a busy machine both are late alike.
                await asyncio.wait([task], timeout=limit and TICK_S)
                steps.ticks_since_last += 1
                if limit and steps.ticks_since_last > limit:
                    # Long enough for it to be found stalling again.
                    self._blame(job, STEADY_S + limit * TICK_S)
                    if job.is_replaceable:
                        logger.error("%s has stalled and starts again", job.name)
                        return
            # A loop with no limit may return because it has nothing to do.
            if task.cancelled() or task.exception() or limit:
                self._blame(job, STEADY_S)
                cause = None if task.cancelled() else task.exception()
                logger.error("%s failed and starts again", job.name, exc_info=cause)
        finally:
            await cancel_and_wait(task)

    def _blame(self, job: Job, for_s: float) -> None:
        self._at_fault_until[job] = self._clock.monotonic() + for_s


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


def _job_of(work: Callable[..., Any]) -> Job:
    return work if isinstance(work, Job) else Job(work)


def _check(job: Job) -> Check:
    if job.level >= Level.UNRELIABLE:
        fault = Text("報知に必要な処理に障害があります。", "Work that alerts depend on is failing. ")
    else:
        fault = Text("補助の処理に障害があります。", "Work beside the alerts is failing. ")
    advice = Text(
        f"{job.name} についてログを確認し、続く場合はサーバーを再起動してください。",
        f"See the log for {job.name}, and restart the server if it goes on.",
    )
    return Check("task", job.name, job.level, fault + advice, affects=job.sites and tuple(job.sites()))
