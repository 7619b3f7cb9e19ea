"""Every output of a server process: judged whenever its site changes, and handed to its device's driver."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from alerts.displays.hub import DisplayHub
from alerts.outputs.driver import Driver, Shared
from alerts.outputs.follow_up import Observations
from alerts.outputs.health import KIND, check_of, trouble
from alerts.outputs.history import Attempt, AttemptLog
from alerts.outputs.kinds import KINDS
from alerts.outputs.kinds.device import Crashed, Switch, crash_of
from alerts.outputs.kinds.network import within
from alerts.outputs.ledger import Ledger
from alerts.outputs.orders import Orders
from alerts.outputs.ownership import DeviceOwnership
from alerts.outputs.sending import MessageDriver
from alerts.outputs.spec import OutputSpec
from alerts.outputs.switching import SwitchDriver
from alerts.outputs.wiring import Wired, Wiring, wire
from alerts.rules.decisions import Decisions
from receivers.journal.entries import Entry
from receivers.runtime.background import spawn
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from receivers.runtime.peers import Peers
from receivers.runtime.supervision import Supervision, side_job

logger = logging.getLogger(__name__)

OUTPUTS_PER_TURN = 200
#: Messages and probes let the displays go first, but for no longer than this.
HEAD_START_S = 0.25
#: So do the contacts that could not be closed ahead, more briefly: one may be what stops a machine.
CONTACTS_WAIT_S = 0.1
JUDGING_LIMIT_S = 2
#: A timer is checked against the clock at least this often, since the clock may be corrected.
LONGEST_TIMER_S = 5
TIDY_EVERY_S = 600
JUDGE_AGAIN_AFTER_S = 1
START_LIMIT_S = 10
#: After this the outputs start without knowing what was done before.
TAKE_OVER_LIMIT_S = 20
STOP_LIMIT_S = 2.5


class Switchboard:
    def __init__(
        self, hub: DisplayHub, peers: Peers, folder: Path, journal: Callable[[Entry], object]
    ) -> None:
        self._hub = hub
        self._clock = peers.clock
        self._ledger = Ledger(peers, folder, self._review_when_settled)
        self._ownership = DeviceOwnership(peers)
        self._log = AttemptLog(peers.name, journal)
        self.orders = Orders(hub, self._ledger, self._record, self._review)
        self._wiring = Wiring([], [])
        self._outputs: dict[int, Wired] = {}
        self._at_site: dict[str, list[int]] = {}
        self._drivers: dict[str, Driver[Any]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._supervision = Supervision(self._clock)
        self._counting_down: set[int] = set()
        self._queue: OrderedDict[int, None] = OrderedDict()
        self._timers: dict[int, tuple[float, asyncio.TimerHandle]] = {}
        self._early_sites: list[str] = []
        self._deferred: list[int] = []
        self._running = False
        self._stopped_at = self._clock.monotonic()
        self._unmade: list[tuple[OutputSpec, Crashed]] = []
        self._wake, self._idle, self._settled = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._turnstile = asyncio.Lock()
        self._shared = Shared(
            hub.clock,
            self._ledger,
            self._ownership,
            self._record,
            self._review_after_displays,
            lambda: not self._queue,
            self._settled,
            self._take_turn,
        )

    def configure(self, wiring: Wiring) -> None:
        self._wiring = wiring
        if not self._running:
            return
        old, self._outputs = self._outputs, {output.spec.id: output for output in wiring.outputs}
        for output in old.values():
            if self._outputs.get(output.spec.id) != output:
                self._drivers[output.device].remove(output)
                self.orders.desk.show(output.spec, [])
        changed = [output for output in wiring.outputs if old.get(output.spec.id) != output]
        self._unmade = []
        for output in changed:
            try:
                self._driver(output).add(output)
            except Exception as error:
                self._unmade.append((output.spec, crash_of(error)))
                del self._outputs[output.spec.id]
        self._counting_down = {
            i for i, (spec, *_) in self._outputs.items() if spec.rule.seconds_before is not None
        }
        self._at_site = {}
        for output in wiring.outputs:
            self._at_site.setdefault(output.spec.site_code, []).append(output.spec.id)
        self._review_when_settled(output.spec.id for output in changed)

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        if not self._running:
            self._early_sites += codes
        elif self._at_site:
            output_ids = [output_id for code in codes for output_id in self._at_site.get(code, ())]
            if decisions and output_ids:
                asyncio.get_running_loop().call_soon(self._close_ahead, output_ids, 0)
            self._enqueue(output_ids)
            if decisions:
                # A report can bring the shaking sooner without an action at the site.
                self._enqueue(self._counting_down & self._timers.keys())

    def observations_changed(self, observations: Observations) -> None:
        self.orders.follow_ups.observations = observations
        self._review_when_settled(i for code in observations for i in self._at_site.get(code, ()))

    async def try_out(self, output_id: int, by: str) -> Attempt:
        """Drive one output as a test. Raises ValueError."""
        if output_id not in self._outputs:
            raise ValueError("this output is not in force on this server")
        return await self.orders.try_out(self._outputs[output_id].spec, by)

    def checks(self) -> Iterator[Check]:
        yield from self._supervision.checks()
        for driver in self._drivers.values():
            yield from driver.health.checks()
        for output, cause in self._wiring.broken:
            yield check_of(
                [output], Text(f"のURLを設定し直してください（{cause}）。", f"needs a new URL: {cause}.")
            )
        for output, crash in self._unmade:
            yield check_of([output], trouble(crash))
        if (
            self._wiring.outputs
            and not self._running
            and self._clock.monotonic() - self._stopped_at > START_LIMIT_S
        ):
            yield Check(
                KIND,
                "all",
                Level.UNRELIABLE,
                Text(
                    "出力がどれも動いていません。ログを確認してください。",
                    "No output is being driven. See the server's log.",
                ),
                affects=tuple({output.spec.site_code for output in self._wiring.outputs}),
            )
        yield from self._ledger.file.checks()

    async def run(self) -> None:
        if not self._running:
            await self._start()
        try:
            while True:
                if not self._wake.is_set():
                    await self._wake.wait()
                    await self._hub.alerts_sent(CONTACTS_WAIT_S)
                for _ in range(min(OUTPUTS_PER_TURN, len(self._queue))):
                    self._judge(self._queue.popitem(last=False)[0])
                if not self._queue:
                    self._wake.clear()
                    self._idle.set()
                await asyncio.sleep(0)
        except asyncio.CancelledError:
            # Contacts stay as they are: a peer, or the next process, releases them on time.
            self._running, self._stopped_at = False, self._clock.monotonic()
            for driver in self._drivers.values():
                driver.stop()
            self._log.flush()
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=STOP_LIMIT_S)
            raise

    async def _start(self) -> None:
        # A run that was cancelled has left no driver.
        self._outputs, self._drivers = {}, {}
        self._deferred.clear()
        try:
            await within(TAKE_OVER_LIMIT_S, spawn(self._take_over_contacts()))
        except Exception:
            # Better to repeat an action than to take none.
            logger.exception("What the outputs did before the start cannot be read")
        self._running = True
        self._idle.set()
        self.configure(self._wiring)
        self.alerts_changed(self._early_sites, None)
        self._early_sites.clear()
        self._supervision = Supervision(self._clock)
        for loop in (self._ledger.file.keep_saved, self._settle_and_tidy):
            self._spawn(self._supervision.keep_running(side_job(loop)))

    async def _take_over_contacts(self) -> None:
        await self._ledger.load()
        closed = [c for c in self._ledger.facts.contacts.values() if c.position]
        left = await asyncio.to_thread(wire, [output for contact in closed for output, _ in contact.users])
        for output in left.outputs:
            # As if it had just been deleted: unless it is still in force and held, its contact is released.
            driver = self._driver(output)
            driver.add(output)
            driver.remove(output)

    async def _settle_and_tidy(self) -> None:
        # A peer may have acted on the recovered alerts while this process was away.
        await self._ownership.join()
        self._enqueue(self._outputs)
        self._settled.set()
        while True:
            await asyncio.sleep(TIDY_EVERY_S)
            self._ledger.forget_old(self._clock.now())
            self._drivers = {key: driver for key, driver in self._drivers.items() if not driver.finished}

    def _driver(self, output: Wired) -> Driver[Any]:
        driver = self._drivers.get(output.device)
        if driver is None or driver.finished:
            kind = KINDS[output.spec.kind]
            drive: type[Driver[Any]] = SwitchDriver if issubclass(kind, Switch) else MessageDriver
            driver = drive(output.device, partial(kind, output.url), self._shared)
            self._drivers[output.device] = driver
            self._spawn(driver.run())
        return driver

    def _spawn(self, work: Any) -> None:
        self._tasks.add(task := spawn(work))
        task.add_done_callback(self._tasks.discard)

    def _close_ahead(self, output_ids: list[int], first: int) -> None:
        """Only the writes go before the displays: judging in full and bookkeeping take far longer."""
        if not self._running:
            return
        now, last, wanted = self._clock.now(), first + OUTPUTS_PER_TURN, []
        if last < len(output_ids):
            asyncio.get_running_loop().call_soon(self._close_ahead, output_ids, last)
        for output in filter(None, map(self._outputs.get, output_ids[first:last])):
            driver = self._drivers[output.device]
            if not isinstance(driver, SwitchDriver) or driver.is_wanted(output.channel):
                continue
            try:
                if want := self.orders.first_want(output.spec, now):
                    wanted.append((driver, output.channel, want))
            except Exception as error:
                driver.health.report_crash(crash_of(error), [output.spec.id])
        # Judged together and then written together: each write leaves the processor's caches cold.
        for driver, channel, want in wanted:
            try:
                driver.close_ahead(channel, want)
            except Exception as error:
                driver.health.report_crash(crash_of(error), [want.output.id])
        # Their drivers take the answers when they are next told a verdict.
        self._enqueue(want.output.id for _, _, want in wanted)

    def _judge(self, output_id: int) -> None:
        if (output := self._outputs.get(output_id)) is None:
            return
        now, driver = self._clock.now(), self._drivers[output.device]
        try:
            until = self.orders.give(output, driver, now)
        except Exception as error:
            driver.health.report_crash(crash_of(error), [output_id])
            until = now + JUDGE_AGAIN_AFTER_S
        if (timer := self._timers.get(output_id)) and timer[0] == until:
            return
        if timer:
            self._timers.pop(output_id)[1].cancel()
        if until < inf:
            delay = min(until - now, LONGEST_TIMER_S)
            self._timers[output_id] = (
                until,
                asyncio.get_running_loop().call_later(delay, self._ring, output_id),
            )

    def _ring(self, output_id: int) -> None:
        del self._timers[output_id]
        self._review(output_id)

    def _enqueue(self, output_ids: Iterable[int]) -> None:
        self._queue.update(dict.fromkeys(output_ids))
        if self._queue:
            self._idle.clear()
            self._wake.set()

    def _review(self, output_id: int) -> None:
        self._enqueue([output_id])

    def _review_after_displays(self, output_id: int) -> None:
        if not self._deferred:
            self._spawn(self._review_deferred())
        self._deferred.append(output_id)

    async def _review_deferred(self) -> None:
        await self._hub.alerts_sent(HEAD_START_S)
        self._enqueue(self._deferred)
        self._deferred.clear()

    def _review_when_settled(self, output_ids: Iterable[int]) -> None:
        if self._settled.is_set():
            self._enqueue(output_ids)

    def _record(self, attempt: Attempt) -> None:
        self._log.add(attempt)
        self.orders.notice(attempt)

    async def _take_turn(self) -> None:
        limit = self._clock.monotonic() + HEAD_START_S
        # A digest is whole only when every site has been judged.
        with suppress(TimeoutError):
            async with asyncio.timeout(JUDGING_LIMIT_S):
                await self._idle.wait()
        async with self._turnstile:
            await self._hub.alerts_sent(limit - self._clock.monotonic())
            await asyncio.sleep(0)
