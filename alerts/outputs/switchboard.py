"""Every output of a server process: judged by its device's driver whenever its site changes."""

import asyncio
import logging
import secrets
from collections import OrderedDict
from collections.abc import Callable, Coroutine, Iterable, Iterator, Sequence
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from alerts.displays.hub import DisplayHub
from alerts.history.recent import load_follow_ups
from alerts.models import ObservedRevision, Output
from alerts.outputs.configuration import LocatedOutput, Outputs, build_outputs, load_outputs, locate_all
from alerts.outputs.driver import Driver, Shared, Trial
from alerts.outputs.follow_up import Observations
from alerts.outputs.health import KIND, NOT_RUNNING, check_of, trouble
from alerts.outputs.history import Attempt, AttemptLog
from alerts.outputs.kinds import KINDS
from alerts.outputs.kinds.device import Switch, crash_of
from alerts.outputs.kinds.network import within
from alerts.outputs.ledger import Ledger
from alerts.outputs.operator import OperatorDesk
from alerts.outputs.ownership import DeviceOwnership
from alerts.outputs.rule import in_danger
from alerts.outputs.sending import MessageDriver
from alerts.outputs.switching import SwitchDriver
from alerts.rules.alert import Alert
from alerts.rules.decisions import Decisions
from forecasts.models import Site
from receivers.journal.entries import Entry
from receivers.reports import Mode
from receivers.runtime.background import spawn, wait_until_set
from receivers.runtime.checks import Check, Level
from receivers.runtime.configuration import Section
from receivers.runtime.peers import Peers
from receivers.runtime.supervision import Job, every, side_job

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
TRIAL_LIMIT_S = 25


class Switchboard:
    def __init__(
        self, hub: DisplayHub, peers: Peers, folder: Path, journal: Callable[[Entry], object]
    ) -> None:
        self.sections: list[Section[Any]] = [
            Section("outputs", [Output, Site], load_outputs, build_outputs, self.configure),
            Section("follow_ups", [ObservedRevision], load_follow_ups, dict, self.observed, Level.DEGRADED),
        ]
        self.watcher = Job(self.alerts_changed, Level.UNRELIABLE, sites=self._sites)
        self.loops = [Job(self.run, Level.UNRELIABLE, sites=self._sites), every(TIDY_EVERY_S, self._tidy)]
        self._hub = hub
        self._peers = peers
        self._clock = peers.clock
        self._ledger = Ledger(peers, folder, self._review_when_settled)
        self._log = AttemptLog(peers.name, peers.clock, journal, self._end_trial)
        self._configured = Outputs([], [])
        self._outputs: dict[int, LocatedOutput] = {}
        self._at_site: dict[str, list[int]] = {}
        self._counting_down: set[int] = set()
        self._unmade: list[Check] = []
        self._drivers: dict[str, Driver[Any]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._judged: set[int] = set()
        self._queue: OrderedDict[int, None] = OrderedDict()
        self._timers: dict[int, asyncio.TimerHandle] = {}
        self._trials: dict[int, Trial] = {}
        self._early_sites: list[str] = []
        self._running = False
        self._stopped_at = self._clock.monotonic()
        self._wake, self._turnstile = asyncio.Event(), asyncio.Lock()
        ownership = DeviceOwnership(peers)
        self._shared = Shared(hub, self._ledger, ownership, self._log, self._review, self._take_turn)
        self.desk = OperatorDesk(self._shared)

    def configure(self, outputs: Outputs) -> None:
        self._configured = outputs
        if not self._running:
            return
        old, self._outputs = self._outputs, {output.spec.id: output for output in outputs.usable}
        for output in old.values():
            if self._outputs.get(output.spec.id) != output:
                self._drivers[output.device].remove(output)
                self.desk.show(output.spec, [])
        changed = [output for output in outputs.usable if old.get(output.spec.id) != output]
        self._unmade = []
        for output in changed:
            try:
                self._driver(output).add(output)
            except Exception as error:
                self._unmade.append(check_of({output.spec: trouble(crash_of(error))}))
                del self._outputs[output.spec.id]
        self._counting_down = {i for i, o in self._outputs.items() if o.spec.rule.seconds_before is not None}
        self._at_site = {}
        for output in outputs.usable:
            self._at_site.setdefault(output.spec.site_code, []).append(output.spec.id)
        self._review_when_settled(output.spec.id for output in changed)

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        if not self._running:
            self._early_sites += codes
        elif self._at_site:
            output_ids = [output_id for code in codes for output_id in self._at_site.get(code, ())]
            if decisions and output_ids:
                asyncio.get_running_loop().call_soon(self._close_ahead, output_ids)
            self._review(output_ids)
            if decisions:
                # A report can bring the shaking sooner without an action at the site.
                self._review(self._counting_down & self._timers.keys())

    def observed(self, observations: Observations) -> None:
        self._shared.follow_ups.observations = observations
        self._review_when_settled(i for code in observations for i in self._at_site.get(code, ()))

    async def try_out(self, output_id: int, by: str) -> Attempt:
        """One attempt, whatever the rule says. Raises ValueError."""
        if output_id not in self._outputs:
            raise ValueError("this output is not in force on this server")
        if in_danger(self._alerts_of(self._outputs[output_id])):
            raise ValueError("a real alert is running at this site")
        if output_id in self._trials:
            raise ValueError("this output is being tried already")
        event = Mode.TEST.value, f"trial-{secrets.token_hex(4)}"
        trial = self._trials[output_id] = Trial(
            event, by, self._clock.now() + TRIAL_LIMIT_S, asyncio.Future()
        )
        self._review([output_id])
        try:
            return await asyncio.wait_for(trial.result, TRIAL_LIMIT_S)
        except TimeoutError:
            raise ValueError(f"no result within {TRIAL_LIMIT_S} s") from None
        finally:
            del self._trials[output_id]
            self._review([output_id])

    def checks(self) -> Iterator[Check]:
        for driver in self._drivers.values():
            yield from driver.checks()
        yield from (*self._configured.faults, *self._unmade, *self._ledger.file.checks())
        is_late = not self._running and self._clock.monotonic() - self._stopped_at > START_LIMIT_S
        if is_late and (sites := self._sites()):
            yield Check(KIND, "all", Level.UNRELIABLE, NOT_RUNNING, affects=tuple(sites))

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
                    self._shared.up_to_date.set()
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
        try:
            await within(TAKE_OVER_LIMIT_S, spawn(self._take_over_contacts()))
        except Exception:
            # Better to repeat an action than to take none.
            logger.exception("What the outputs did before the start cannot be read")
        self._running = True
        self._shared.up_to_date.set()
        self.configure(self._configured)
        self.alerts_changed(self._early_sites, None)
        self._early_sites.clear()
        # Not one of the node's loops, since its last write has to come after the drivers' last word.
        self._spawn(self._peers.supervision.keep_running(side_job(self._ledger.file.keep_saved)))
        self._spawn(self._settle())

    async def _take_over_contacts(self) -> None:
        await self._ledger.load()
        users = [spec for each in self._ledger.contacts.values() if each.position for spec, _ in each.users]
        for output in (await asyncio.to_thread(locate_all, users)).usable:
            # As if it had just been deleted: unless it is still in force and held, its contact is released.
            driver = self._driver(output)
            driver.add(output)
            driver.remove(output)

    async def _settle(self) -> None:
        # A peer may have acted on the recovered alerts while this process was away.
        await self._shared.ownership.join()
        self._review(self._outputs)
        self._shared.settled.set()

    def _tidy(self) -> None:
        if self._shared.settled.is_set():
            self._ledger.forget_old(self._clock.now())
            self._drivers = {key: driver for key, driver in self._drivers.items() if not driver.finished}

    def _sites(self) -> set[str]:
        return {output.spec.site_code for output in self._configured.usable}

    def _driver(self, output: LocatedOutput) -> Driver[Any]:
        driver = self._drivers.get(output.device)
        if driver is None or driver.finished:
            kind = KINDS[output.spec.kind]
            drive: type[Driver[Any]] = SwitchDriver if issubclass(kind, Switch) else MessageDriver
            driver = drive(output.device, partial(kind, output.url), self._shared)
            self._drivers[output.device] = driver
            self._spawn(driver.run())
        return driver

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := spawn(work))
        task.add_done_callback(self._tasks.discard)

    def _alerts_of(self, output: LocatedOutput) -> list[Alert]:
        place = self._hub.engine.fleet.places.get(output.spec.site_code)
        return [] if place is None else self._hub.engine.alerts_at(place)

    def _close_ahead(self, output_ids: list[int]) -> None:
        """Only the writes go before the displays: judging in full and bookkeeping take far longer."""
        if not self._running:
            return
        now, wanted = self._clock.now(), []
        if rest := output_ids[OUTPUTS_PER_TURN:]:
            asyncio.get_running_loop().call_soon(self._close_ahead, rest)
        for output in filter(None, map(self._outputs.get, output_ids[:OUTPUTS_PER_TURN])):
            if isinstance(driver := self._drivers[output.device], SwitchDriver):
                try:
                    if want := driver.first_want(output, self._alerts_of(output), now):
                        wanted.append((driver, output.channel, want))
                except Exception as error:
                    driver.report_crash(crash_of(error), [output.spec.id])
        # Judged together and then written together: each write leaves the processor's caches cold.
        for driver, channel, want in wanted:
            try:
                driver.close_ahead(channel, want)
            except Exception as error:
                driver.report_crash(crash_of(error), [want.output.id])
        # Their drivers take the answers when they next judge.
        self._review(want.output.id for _, _, want in wanted)

    def _judge(self, output_id: int) -> None:
        if timer := self._timers.pop(output_id, None):
            timer.cancel()
        if (output := self._outputs.get(output_id)) is None:
            return
        self._judged.add(output_id)
        now, driver = self._clock.now(), self._drivers[output.device]
        try:
            alerts, trial = self._alerts_of(output), self._trials.get(output_id)
            if trial and (trial.result.done() or in_danger(alerts)):
                trial = None
            verdict = driver.judge(output, alerts, trial, now)
            for event, progress in verdict.learnt.items():
                self._ledger.note(output_id, event, progress)
            self.desk.show(output.spec, verdict.waiting)
            wait_s = verdict.until - now
        except Exception as error:
            driver.report_crash(crash_of(error), [output_id])
            wait_s = JUDGE_AGAIN_AFTER_S
        if wait_s < inf:
            loop = asyncio.get_running_loop()
            self._timers[output_id] = loop.call_later(min(wait_s, LONGEST_TIMER_S), self._review, [output_id])

    def _review(self, output_ids: Iterable[int]) -> None:
        self._queue.update(dict.fromkeys(output_ids))
        if self._queue:
            self._shared.up_to_date.clear()
            self._wake.set()

    def _review_when_settled(self, output_ids: Iterable[int]) -> None:
        """Recovered alerts wait for the peers' word. An output that a new alert has set going does not."""
        self._review(output_ids if self._shared.settled.is_set() else self._judged.intersection(output_ids))

    def _end_trial(self, attempt: Attempt) -> None:
        trial = self._trials.get(attempt.output_id)
        if trial and trial.event[1] == attempt.event_id and not trial.result.done():
            trial.result.set_result(attempt)

    async def _take_turn(self) -> None:
        limit = self._clock.monotonic() + HEAD_START_S
        # A digest is whole only when every site has been judged.
        await wait_until_set(self._shared.up_to_date, JUDGING_LIMIT_S)
        async with self._turnstile:
            await self._hub.alerts_sent(limit - self._clock.monotonic())
            await asyncio.sleep(0)
