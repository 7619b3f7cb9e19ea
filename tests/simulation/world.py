"""One run: the servers and all that is around them, from a schedule to a record of what happened."""

import os
import tempfile
import traceback
from collections import Counter
from dataclasses import dataclass
from itertools import product
from math import inf
from pathlib import Path
from random import Random

from receivers.delivery import Status
from receivers.freshness import IN_TIME_S
from tests.simulation import patches
from tests.simulation.displays import Display
from tests.simulation.loop import Loop, Scheduler
from tests.simulation.machines import Machine, Process
from tests.simulation.networks import WriteFailed
from tests.simulation.schedule import FAULTS, PLACES
from tests.simulation.sources import Provider, Sender

#: The longest that the invariants wait for anything after a report.
NOTICE_S = 15
#: After the last fault the run goes on for so long at least, and at most.
SETTLE_S, LONGEST_SETTLE_S = 6, 30
#: But an alert lasts longer by a clock that is slow, and its contacts then get so long to open.
LONGEST_RUN_S, RELEASE_S = 300, 10
_ENDINGS = ("crash", "crash for good", "machine crash", "stop")
_IN_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


@dataclass
class Spell:
    """A fault as it came about."""

    kind: str
    target: str
    start: float
    end: float = inf


class World:
    def __init__(self, schedule):
        self.schedule = schedule
        self.scheduler = Scheduler()
        self.outside = Loop(self.scheduler)
        self.provider = Provider(self)
        #: By place, those that are alive; and all that there have been.
        self.processes, self.lives = {}, []
        #: The faults in force, by kind and target; and all that there have been.
        self.faults, self.spells = {}, []
        #: The contacts that are closed, by site and output; and all that outputs have done.
        self.closed, self.acts = set(), []
        #: Requests to close a contact that was closed already.
        self.idle_writes = []
        #: Reports that a provider has sent again to a machine with no NTP and a clock that is far ahead.
        self.seeming_old = set()
        #: What the servers have logged with a traceback.
        self.errors = []
        #: The place whose process never comes back.
        self.given_up = None
        self.timeline, self.totals = [], Counter()
        self._reports = {report.telegram: report for report in schedule.reports}
        self._armed = []
        self._is_over = False

    @property
    def now(self):
        return self.scheduler.now

    @property
    def process(self):
        """The one whose code is running."""
        return self.scheduler.current.process

    def random(self, subject):
        """Each has a stream of its own, so that a change in one part of a run leaves the others alike."""
        return Random(f"{self.schedule.seed} {subject}")

    def has(self, kind, target="", other=None):
        return (kind, target) in self.faults or (kind, other) in self.faults

    def run(self, judge):
        """Returns what `judge` makes of this world at its end, while its data folders are still there."""
        with tempfile.TemporaryDirectory(prefix="eewfleet-simulation-", dir=_IN_MEMORY) as folder:
            self.folder = Path(folder)
            self.machines = {
                name: Machine(self, name) for name in sorted({p[0] for p in self.schedule.places})
            }
            with patches.installed(self):
                try:
                    self._set_up()
                    self._play()
                    return judge(self)
                finally:
                    self._is_over = True
                    self.scheduler.close()
                    for process in self.lives:
                        while process.descriptors:
                            os.close(process.descriptors.pop())

    def note(self, who, what, total=None):
        if not self._is_over:
            self.timeline.append(f"{self.now:8.4f}  {who} {what}")
            if total:
                self.totals[total] += 1

    def note_log(self, message, error):
        if isinstance(error, BaseException) and not isinstance(error, WriteFailed) and not self._is_over:
            message += "\n" + "".join(traceback.format_exception(error))
            self.errors.append(f"{self.process}: {message}")
        self.note(self.process, f"logs: {message}".replace(str(self.folder), ""))

    def note_act(self, act):
        self.acts.append(act)
        event = f" for {' '.join(act.event)}" if act.event else ""
        self.note(act.process, f"acts on {act.site} {act.output}: {act.what}{event}", f"outputs: {act.what}")
        self._trigger("acts", act.process)

    def note_arrival(self, arrival):
        """Returns what is to be told of its receipt."""
        process, report = self.process, self._reports.get(arrival.telegram)
        if arrival.caught_up and not self.schedule.has_ntp and process.machine.most_ahead_s > IN_TIME_S:
            self.seeming_old.add(report)
        if report is None:
            self.note(process, f"receives a telegram of {arrival.source}")
        elif report not in process.received:
            process.received[report] = self.now
            way = "a peer" if arrival.relayed else arrival.source
            self.note(process, f"receives {report} from {way}", f"reports received from {way}")
            self._trigger("receives", process)

        def note_receipt(receipt):
            if report is None or receipt.cancelled():
                return
            if receipt.result().status is Status.ACCEPTED:
                process.machine.accepted.setdefault(report, self.now)

        return note_receipt

    def unspread(self):
        """Each accepted report with a living process that lacks it. A journal is read only at a start."""
        for machine in self.machines.values():
            if not (self.given_up or "").startswith(machine.name):
                for report, process in product(machine.accepted, self.processes.values()):
                    has_it = report in process.received or report in process.inherited
                    if not has_it and report not in self.seeming_old:
                        yield report, process

    def _set_up(self):
        schedule, at, random = self.schedule, self.outside.call_at, self.random("starts")
        for place in schedule.places:
            at(random.uniform(0, 0.5), self._start, place)
        self.displays = [Display(self, site, place) for place in schedule.places for site in PLACES]
        self.sender = Sender(self) if "sender" in schedule.sources else None
        for report in schedule.reports:
            at(report.at, self._issue, report)
        for moment in filter(None, schedule.drill or ()):
            at(moment, self._change_drill)
        for fault in schedule.faults:
            at(fault.at, self._armed.append if fault.trigger else self._strike, fault)

    def _play(self):
        schedule = self.schedule
        last = max(each.at for each in (*schedule.reports, *schedule.faults))
        self.scheduler.run_until(max(last + 0.1, schedule.reports[-1].at + NOTICE_S + 0.1))
        self._armed.clear()
        while self.faults or len(self.processes) < len(schedule.places) - bool(self.given_up):
            self.scheduler.run_until(self.now + 0.5)
        healed_at = max([*(each.end for each in self.spells), *(each.started_at for each in self.lives)])
        self.scheduler.run_until(healed_at + SETTLE_S)
        limit = healed_at + LONGEST_SETTLE_S
        while not self._is_calm() and self.now < min(limit, LONGEST_RUN_S):
            if any(each.node.engine.places_with_alerts() for each in self.processes.values()):
                limit = max(limit, self.now + RELEASE_S)
            self.scheduler.run_until(self.now + 0.5)
        self.totals.update(f"not able at the end: {each.reason}" for each in self.displays if each.reason)
        self.totals["virtual seconds"] += round(self.now)

    def _is_calm(self):
        """Every process has had every report, and the alerts that they caused have run their course."""
        last_at = max((at for each in self.lives for at in each.received.values()), default=0)
        is_served = all(display.servers[-1][1] for display in self.displays)
        return is_served and self.now > last_at + SETTLE_S + 1 and not (self.closed or any(self.unspread()))

    def _issue(self, report):
        self.note("JMA", f"issues {report}", f"issued: {report.kind}{' cancellations' * report.cancels}")
        self.provider.issue(report)
        if self.sender and report.kind != "replay":
            self.sender.issue(report)

    def _change_drill(self):
        self.note("an admin", "starts or stops the drill", "drills started or stopped")
        for process in self.processes.values():
            for changed in process.node.configuration.drills_changed if process.is_serving else ():
                process.loop.take_input(self.random(process.name).uniform(0, 0.4), changed)

    def _start(self, place):
        if place in self.processes:
            # The last one is still stopping.
            self.outside.call_later(0.5, self._start, place)
        elif place != self.given_up:
            self.processes[place] = process = Process(self, place)
            self.lives.append(process)

    def _trigger(self, trigger, process):
        for fault in [each for each in self._armed if each.trigger == trigger]:
            self._armed.remove(fault)
            target = process.place if FAULTS[fault.kind][1] == "process" else process.machine.name
            random = self.random(fault)
            delay_s = random.choice((0, 0.0001, 0.005, 0.05)) * random.random()
            self.outside.call_later(delay_s, self._strike, fault._replace(target=target))

    def _strike(self, fault):
        kind, target = key = fault.kind, fault.target
        struck = [each for each in self.processes.values() if each.place.startswith(target)]
        if kind in ("freeze", *_ENDINGS):
            # What is frozen, starting or stopping can still be killed.
            is_fit = "crash" in kind or all(each.is_serving and not each.loop.is_held for each in struck)
            if not (struck and is_fit):
                return
        if key in self.faults:
            return
        if kind == "crash for good":
            self.given_up = self.given_up or target
        self.faults[key] = spell = Spell(kind, target, self.now)
        self.spells.append(spell)
        extent = f"by {fault.size:+} s" if fault.size else f"for {fault.lasts_s:.1f} s"
        self.note("FAULT", f"{kind}: {target or 'all'}, {extent}", f"faults: {kind}")
        self.outside.call_later(0 if fault.size else fault.lasts_s, self._heal, spell, struck)
        if kind == "clock step":
            self.machines[target].step_clock(fault.size)
        elif kind.startswith("source"):
            for source in filter(None, (self.provider, self.sender)):
                source.drop_connections()
        for process in struck:
            if kind == "freeze":
                process.loop.is_held = True
            elif kind in _ENDINGS:
                if process.stopping_at == inf:
                    self.outside.call_later(fault.lasts_s, self._start, process.place)
                (process.stop if kind == "stop" else process.kill)()

    def _heal(self, spell, struck):
        del self.faults[spell.kind, spell.target]
        spell.end = self.now
        self.note("HEALED", f"{spell.kind}: {spell.target or 'all'}")
        if spell.kind == "freeze" and struck[0].ended_at == inf:
            struck[0].loop.release(input_first=self.random(spell).random() < 0.5)
