"""What the driver of every device has: its outputs, a task of its own, and its health."""

import asyncio
import random
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from alerts.displays.hub import DisplayHub
from alerts.outputs.configuration import LocatedOutput
from alerts.outputs.follow_up import FollowUps
from alerts.outputs.health import check_of, trouble
from alerts.outputs.history import Attempt, AttemptLog
from alerts.outputs.kinds.device import Device, DeviceError, crash_of
from alerts.outputs.kinds.network import within
from alerts.outputs.ledger import Ledger
from alerts.outputs.ownership import DeviceOwnership
from alerts.outputs.rule import EventKey, OutputSpec, Verdict
from alerts.rules.alert import Alert
from receivers.runtime.background import RESTART_AFTER_S, spawn, wait_until_set
from receivers.runtime.checks import Check
from receivers.runtime.language import Text

D = TypeVar("D", bound=Device)

FIRST_PROBE_S = 0.3
PROBE_S = 5
#: How often a standby looks whether it is its turn.
STANDBY_POLL_S = 0.05
CLOSE_LIMIT_S = 1
#: A probe that works says nothing about a crash, so one shows for so long.
CRASH_SHOWS_S = 60


class Trial(NamedTuple):
    """An admin's try of one output, whatever its rule says."""

    event: EventKey
    by: str
    expires_at: float
    result: asyncio.Future[Attempt]


@dataclass(frozen=True)
class Shared:
    """What all the drivers of a process use."""

    hub: DisplayHub
    ledger: Ledger
    ownership: DeviceOwnership
    log: AttemptLog
    #: Have these outputs judged again.
    review: Callable[[Iterable[int]], None]
    #: Returns when the displays have their alerts, and for one caller in each turn of the event loop.
    take_turn: Callable[[], Awaitable[None]]
    follow_ups: FollowUps = field(default_factory=FollowUps)
    #: Set while no output waits to be judged.
    up_to_date: asyncio.Event = field(default_factory=asyncio.Event)
    #: Set once the recovered alerts and the peers have had their say.
    settled: asyncio.Event = field(default_factory=asyncio.Event)


class Driver(ABC, Generic[D]):
    def __init__(self, key: str, new_device: Callable[[], D], shared: Shared) -> None:
        #: Nothing is left to do, and the device has been let go.
        self.finished = False
        self._key = key
        self._new_device = new_device
        self._device = new_device()
        self._shared = shared
        self._clock = shared.ownership.peers.clock
        self._outputs: dict[int, LocatedOutput] = {}
        #: Outputs that are gone, and whose contact has yet to be released.
        self._removed: list[LocatedOutput] = []
        self._wake = asyncio.Event()
        self._probe_at = 0.0
        #: By channel; under None, the whole device's.
        self._states: dict[str | None, Text] = {}
        #: By output: what to say, and until when.
        self._crashes: dict[int, tuple[Text, float]] = {}
        self._checks: list[Check] | None = None

    def add(self, output: LocatedOutput) -> None:
        self._outputs[output.spec.id], self._checks = output, None
        self._probe_at = self._clock.monotonic() + random.uniform(0, FIRST_PROBE_S)
        self._wake.set()

    def remove(self, output: LocatedOutput) -> None:
        del self._outputs[output.spec.id]
        self._checks = None
        self._wake.set()

    @abstractmethod
    def judge(self, output: LocatedOutput, alerts: list[Alert], trial: Trial | None, now: float) -> Verdict:
        """Apply the output's rule, and take on what is due."""

    def stop(self) -> None:
        """Put in the ledger whatever the next process must know."""

    async def run(self) -> None:
        try:
            while True:
                self._wake.clear()
                try:
                    if self._is_finished():
                        return
                    await wait_until_set(self._wake, await self._step() - self._clock.monotonic())
                except Exception as error:
                    self.report_crash(crash_of(error), self._outputs)
                    await asyncio.sleep(RESTART_AFTER_S)
        finally:
            self.finished = True
            await _let_go(self._device)

    def checks(self) -> list[Check]:
        """One for each site that uses the device, from its first probe on."""
        if self._checks is None or self._crashes:
            now = self._clock.monotonic()
            sites: dict[str, dict[OutputSpec, Text]] = {}
            self._crashes = {key: crash for key, crash in self._crashes.items() if now < crash[1]}
            for key, output in sorted(({o.spec.id: o for o in self._removed} | self._outputs).items()):
                crash = self._crashes.get(key)
                if state := crash[0] if crash else self._states.get(output.channel, self._states.get(None)):
                    sites.setdefault(output.spec.site_code, {})[output.spec] = state
            self._checks = [check_of(states) for states in sites.values()]
        return self._checks

    def report_crash(self, error: DeviceError, output_ids: Iterable[int]) -> None:
        self._crashes |= dict.fromkeys(output_ids, (trouble(error), self._clock.monotonic() + CRASH_SHOWS_S))

    def _report(self, state: Text, channel: str | None = None) -> None:
        if self._states.get(channel) != state:
            self._states[channel], self._checks = state, None

    @abstractmethod
    async def _step(self) -> float:
        """Do what is due, and say when to look again, by the monotonic clock."""

    def _is_finished(self) -> bool:
        return not self._outputs

    def _replace_device(self) -> None:
        spawn(_let_go(self._device))
        self._device = self._new_device()

    def _probe_in(self, seconds: float) -> None:
        # Spread out, so that a fleet's probes are never a burst for an alert to queue behind.
        self._probe_at = self._clock.monotonic() + seconds * random.uniform(0.8, 1.2)


async def outcome_of(call: Awaitable[object]) -> DeviceError | None:
    try:
        await call
    except DeviceError as error:
        return error
    except Exception as error:
        return crash_of(error)
    return None


async def _let_go(device: Device) -> None:
    await outcome_of(within(CLOSE_LIMIT_S, spawn(device.close())))


def retry_delay(failures: int, first_s: float, longest_s: float) -> float:
    return min(first_s * 2 ** min(failures - 1, 20), longest_s)
