"""What the driver of every device has: its outputs, a task of its own, and its health."""

import asyncio
import random
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from alerts.outputs.health import Health
from alerts.outputs.history import Attempt
from alerts.outputs.kinds.device import Device, DeviceError, crash_of
from alerts.outputs.kinds.network import within
from alerts.outputs.ledger import Ledger
from alerts.outputs.ownership import DeviceOwnership
from alerts.outputs.rule import EventKey
from alerts.outputs.spec import OutputSpec
from alerts.outputs.wiring import Wired
from receivers.runtime.background import RESTART_AFTER_S, spawn
from receivers.runtime.clock import Clock

D = TypeVar("D", bound=Device)

FIRST_PROBE_S = 0.3
PROBE_S = 5
#: How often a standby looks whether it is its turn.
STANDBY_POLL_S = 0.05
CLOSE_LIMIT_S = 1


@dataclass(frozen=True)
class Shared:
    clock: Clock
    ledger: Ledger
    ownership: DeviceOwnership
    record: Callable[[Attempt], None]
    #: Have an output judged again, after a change in its course.
    review: Callable[[int], None]
    #: Whether every driver has been told the latest verdicts.
    up_to_date: Callable[[], bool]
    #: Set once the recovered alerts and the peers have had their say.
    settled: asyncio.Event
    #: Returns when the displays have their alerts, and for one caller in each turn of the event loop.
    take_turn: Callable[[], Awaitable[None]]


class Driver(ABC, Generic[D]):
    def __init__(self, key: str, new_device: Callable[[], D], shared: Shared) -> None:
        self.health = Health(shared.clock)
        #: Nothing is left to do, and the device has been let go.
        self.finished = False
        self._key = key
        self._new_device = new_device
        self._device = new_device()
        self._shared = shared
        self._clock = shared.clock
        self._outputs: dict[int, Wired] = {}
        self._wake = asyncio.Event()
        self._probe_at = 0.0

    def add(self, output: Wired) -> None:
        self._outputs[output.spec.id] = output
        self._probe_at = self._clock.monotonic() + random.uniform(0, FIRST_PROBE_S)
        self._wake.set()

    def remove(self, output: Wired) -> None:
        del self._outputs[output.spec.id]
        self._wake.set()

    def stop(self) -> None:
        """Put in the ledger whatever the next process must know."""

    async def run(self) -> None:
        try:
            while True:
                self._wake.clear()
                try:
                    if self._is_finished():
                        return
                    await nap(self._wake, await self._step() - self._clock.monotonic())
                except Exception as error:
                    self.health.report_crash(crash_of(error), self._outputs)
                    await asyncio.sleep(RESTART_AFTER_S)
        finally:
            self.finished = True
            await let_go(self._device)

    @abstractmethod
    async def _step(self) -> float:
        """Do what is due, and say when to look again, by the monotonic clock."""

    def _is_finished(self) -> bool:
        return not self._outputs

    def _probe_in(self, seconds: float) -> None:
        # Spread out, so that a fleet's probes are never a burst for an alert to queue behind.
        self._probe_at = self._clock.monotonic() + seconds * random.uniform(0.8, 1.2)

    def _record(
        self,
        output: OutputSpec,
        event: EventKey,
        action: str,
        at: float,
        error: DeviceError | None,
        by: str = "",
    ) -> None:
        attempt = Attempt.of(output, event, action, at, by)
        attempt.duration_ms = max(round((self._clock.now() - at) * 1000), 0)
        attempt.succeeded, attempt.detail = error is None, str(error or "")[:300]
        self._shared.record(attempt)


async def outcome_of(call: Awaitable[object]) -> DeviceError | None:
    try:
        await call
    except DeviceError as error:
        return error
    except Exception as error:
        return crash_of(error)
    return None


async def let_go(device: Device) -> None:
    await outcome_of(within(CLOSE_LIMIT_S, spawn(device.close())))


async def nap(wake: asyncio.Event, seconds: float) -> None:
    if seconds <= 0 or wake.is_set():
        await asyncio.sleep(0)
        return
    timer = asyncio.get_running_loop().call_later(seconds, wake.set)
    try:
        await wake.wait()
    finally:
        timer.cancel()


def retry_delay(failures: int, first_s: float, longest_s: float) -> float:
    return min(first_s * 2 ** min(failures - 1, 20), longest_s)
