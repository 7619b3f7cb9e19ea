"""Brings one device's contacts to where the verdicts want them, and keeps them there."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, NamedTuple, TypeVar

from alerts.outputs.channel import READINGS_TO_BELIEVE, Channel, Want
from alerts.outputs.configuration import LocatedOutput
from alerts.outputs.driver import PROBE_S, STANDBY_POLL_S, Driver, Shared, Trial, outcome_of, retry_delay
from alerts.outputs.health import ANSWERS, STUCK, trouble
from alerts.outputs.kinds.device import Answered, Crashed, DeviceError, Refused, Switch, Unreachable, crash_of
from alerts.outputs.kinds.network import within
from alerts.outputs.ledger import Position
from alerts.outputs.rule import Progress, Verdict, first_due, judge_contact, key_of, reach_of
from alerts.rules.alert import Alert
from receivers.reports import Mode
from receivers.runtime.background import spawn, wait_until_set

T = TypeVar("T")

#: How long a trial closes a contact that has no pulse of its own.
TRIAL_S = 3
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = {True: 1, False: 60}
#: While a contact is closed, or is not where it should be.
WATCHFUL_PROBE_S = 1
#: A write waits this long for a probe in flight, since cutting one short costs the connection.
PROBE_GRACE_S = 0.05
#: Another process may be closing a contact for a reason that only it knows yet, such as a trial.
PEERS_WRITE_S = 2.5
#: Without Redis, another machine may hold a contact for an alert that this one has missed.
CUT_OFF_WAIT_S = 180


class _Closing(NamedTuple):
    """How things stood when the closing of a contact began."""

    channel: Channel
    wants: list[Want]
    others_on: list[str]
    started: float


class SwitchDriver(Driver[Switch]):
    def __init__(self, key: str, new_device: Callable[[], Switch], shared: Shared) -> None:
        super().__init__(key, new_device, shared)
        self._channels: dict[str, Channel] = {}
        self._started_at = self._clock.monotonic()
        self._is_at_work = False
        self._sent_ahead: _Closing | None = None
        self._last_call: asyncio.Task[Any] | None = None

    def add(self, output: LocatedOutput) -> None:
        super().add(output)
        if output.channel not in self._channels:
            inherited = self._shared.ledger.file.inherited and not self._shared.settled.is_set()
            key = f"{self._key} {output.channel}"
            self._channels[output.channel] = Channel(
                output.channel, self._shared.ledger, key, output.spec, inherited
            )

    def remove(self, output: LocatedOutput) -> None:
        """Its contact is looked after until it has been released."""
        super().remove(output)
        self._channels[output.channel].wants.pop(output.spec.id, None)
        self._removed.append(output)

    def judge(self, output: LocatedOutput, alerts: list[Alert], trial: Trial | None, now: float) -> Verdict:
        spec, wants = output.spec, self._channels[output.channel].wants
        verdict = judge_contact(spec.rule, alerts, self._shared.ledger.progress_of(spec.id), now)
        due = {key_of(alert): reach_of(alert) for alert in verdict.due}
        if trial:
            due[trial.event] = 0, now + TRIAL_S
        if due or verdict.holding:
            is_shown = any(key_of(alert) in verdict.holding for alert in alerts)
            wants[spec.id] = Want(spec, due, verdict.holding, trial.by if trial else "", is_shown)
        else:
            wants.pop(spec.id, None)
        self._wake.set()
        return verdict

    def first_want(self, output: LocatedOutput, alerts: list[Alert], now: float) -> Want | None:
        """What a new real alert wants of a contact that nothing holds. `judge` finds the same, later."""
        if self._channels[output.channel].wants:
            return None
        alert = first_due(output.spec.rule, alerts, self._shared.ledger.progress_of(output.spec.id), now)
        return Want(output.spec, {key_of(alert): reach_of(alert)}, []) if alert else None

    def close_ahead(self, name: str, want: Want) -> None:
        """Write now, if that takes no waiting. The answer and the ledger wait for `judge`."""
        channel, now = self._channels[name], self._clock.monotonic()
        if self._is_at_work or self._sent_ahead or self._open_call():
            channel.wants[want.output.id] = want
            self._wake.set()
        elif (
            not (channel.position or channel.unanswered_at)
            and self._shared.ownership.start_at(self._key, now) <= now
        ):
            closing = _Closing(channel, [want], self._others_on(channel), self._clock.now())
            if self._device.close_ahead(name, closing.others_on):
                channel.wants[want.output.id], self._sent_ahead = want, closing

    def stop(self) -> None:
        if closing := self._sent_ahead:
            closing.channel.note(Position.UNSURE, closing.channel.users_with(closing.wants))

    def _is_finished(self) -> bool:
        if self._removed and not self._sent_ahead:
            named = {output.channel for output in self._outputs.values()}
            self._channels = {name: c for name, c in self._channels.items() if name in named or c.position}
            unreleased = self._channels.keys() - named
            self._removed, self._checks = [o for o in self._removed if o.channel in unreleased], None
        return not self._channels

    async def _step(self) -> float:
        self._is_at_work = True
        try:
            if closing := self._sent_ahead:
                self._sent_ahead = None
                closing.channel.note_need(True, self._clock.monotonic())
                error = await self._write_closing(closing)
                self._note_result(closing.channel, self._note_closing(closing, error))
            ready, next_at = self._survey(self._probe_at)
            if ready:
                await self._switch_all(ready)
            elif self._clock.monotonic() >= self._probe_at:
                await self._probe_until_needed()
            return next_at
        finally:
            self._is_at_work = False

    def _survey(self, next_at: float) -> tuple[list[Channel], float]:
        """The channels to switch now, and when to look again, which is `next_at` at the latest."""
        now, ready = self._clock.monotonic(), []
        for channel in self._channels.values():
            if (at := self._start_at(channel, now)) is None:
                continue
            if at <= now:
                ready.append(channel)
            next_at = min(next_at, max(channel.retry_at, min(at, now + STANDBY_POLL_S)))
        return ready, next_at

    def _start_at(self, channel: Channel, now: float) -> float | None:
        channel.note_need(channel.present_need(), now)
        if channel.need is None:
            return None
        if not channel.is_due:
            # The reason to leave it as it is may be on its way.
            own = channel.written is channel.contact
            if not (self._shared.up_to_date.is_set() and (own or self._shared.settled.is_set())):
                return now + STANDBY_POLL_S / 5
            is_in_doubt = not (own or channel.need) and channel.position is Position.UNSURE
            if is_in_doubt and now < channel.needed_since + PEERS_WRITE_S:
                return channel.needed_since + PEERS_WRITE_S
        return max(channel.retry_at, self._shared.ownership.start_at(self._key, channel.needed_since))

    async def _switch_all(self, channels: list[Channel]) -> None:
        silence = None
        for channel in sorted(channels, key=lambda channel: (not channel.need, channel.unanswered_at)):
            if channel.present_need() is channel.need:
                try:
                    error = await (self._close if channel.need else self._open)(channel, silence)
                except Exception as crash:
                    error = crash_of(crash)
                self._note_result(channel, error)
                if error and not isinstance(error, Answered | Crashed):
                    # The rest would each wait as long, in vain.
                    silence = Unreachable(str(error))

    async def _close(self, channel: Channel, silence: DeviceError | None) -> DeviceError | None:
        wants = list(channel.wants.values())
        closing = _Closing(channel, wants, self._others_on(channel), self._clock.now())
        if channel.position is Position.CLOSED and not channel.odd_readings:
            return self._note_closing(closing, None)
        return self._note_closing(closing, silence or await self._write_closing(closing))

    async def _write_closing(self, closing: _Closing) -> DeviceError | None:
        channel, before = closing.channel, closing.channel.contact
        unsure = channel.note(Position.UNSURE, channel.users_with(closing.wants))
        error = await self._switch(channel, True, closing.others_on)
        if isinstance(error, Unreachable | Refused) and channel.contact is unsure:
            channel.note(*((before.position, before.users) if before else (Position.OPEN, ())))
        return error

    def _note_closing(self, closing: _Closing, error: DeviceError | None) -> DeviceError | None:
        channel, wants, _, started = closing
        anew = any(want.due for want in wants)
        for want in wants:
            for event in want.due if anew else want.holding:
                self._shared.log.add(want.output, event, "on", started, error, want.by)
        if error is None:
            now = channel.note(Position.CLOSED, channel.users_with(wants)).at
            self._probe_at = min(self._probe_at, self._clock.monotonic() + WATCHFUL_PROBE_S)
            for want in wants:
                self._count_as_done(channel, want, min(now, self._clock.now()))
        return error

    def _count_as_done(self, channel: Channel, want: Want, now: float) -> None:
        """A pulse runs from here, so a device that comes back late gets all of it."""
        for event, reach in want.due.items():
            self._shared.ledger.note(want.output.id, event, Progress(reach, acted_at=now))
        if latest := channel.wants.get(want.output.id):
            due = {event: reach for event, reach in latest.due.items() if event not in want.due}
            channel.wants[want.output.id] = latest._replace(due=due, holding=[*latest.holding, *want.due])
        self._shared.review([want.output.id])

    async def _open(self, channel: Channel, silence: DeviceError | None) -> DeviceError | None:
        contact, started = self._shared.ledger.contacts[channel.key], self._clock.now()
        error = silence
        if silence is None:
            if contact.position is Position.CLOSED:
                # If the answer is lost, the next alert must not take the contact to be closed already.
                channel.note(Position.UNSURE, contact.users)
            error = await self._switch(channel, False, self._others_on(channel))
        if error is None:
            channel.note(Position.OPEN, contact.users)
        for output, event in contact.users:
            self._shared.log.add(output, event, "off", started, error)
        return error

    def _note_result(self, channel: Channel, error: DeviceError | None) -> None:
        self._report(trouble(error) if error else ANSWERS, channel.name)
        channel.refusal = error if isinstance(error, Answered | Crashed) else None
        if error:
            channel.failures += 1
            delay = retry_delay(channel.failures, FIRST_RETRY_S, LONGEST_RETRY_S[bool(channel.need)])
            channel.retry_at = self._clock.monotonic() + delay
            self._shared.ownership.hand_over(self._key)
        else:
            channel.may_be_ours, channel.out_of_touch = bool(channel.need), False
            channel.need, channel.odd_readings = None, 0

    async def _probe_until_needed(self) -> None:
        probe = asyncio.create_task(self._probe())
        probe.add_done_callback(lambda _: self._wake.set())
        try:
            while not probe.done():
                self._wake.clear()
                ready, next_at = self._survey(self._clock.monotonic() + PROBE_S)
                if ready:
                    await asyncio.wait([probe], timeout=PROBE_GRACE_S)
                    break
                await wait_until_set(self._wake, next_at - self._clock.monotonic())
        finally:
            probe.cancel()
        if probe.done():
            probe.result()

    async def _probe(self) -> None:
        silence = None
        for channel in sorted(self._channels.values(), key=lambda channel: channel.unanswered_at):
            error = silence or await self._ask(channel, self._read(channel))
            if error:
                channel.out_of_touch = True
                self._report(trouble(error), channel.name)
                silence = None if isinstance(error, Answered) else error
        watchful = any(channel.wants or channel.odd_readings == 1 for channel in self._channels.values())
        self._probe_in(WATCHFUL_PROBE_S if watchful else PROBE_S)

    async def _read(self, channel: Channel) -> None:
        on = await self._call(lambda device: device.read(channel.name))
        if not (self._device.channels_overlap and any(each.position for each in self._channels.values())):
            channel.take_reading(on)
        elif channel.position:
            channel.take_reading(None)
        stuck = channel.position is Position.OPEN and channel.odd_readings >= READINGS_TO_BELIEVE
        if stuck and channel.may_be_ours and self._can_rule_out_a_peer():
            # Closed just before a crash, or after a cut-off peer whose clock is ahead had released it.
            channel.note(Position.UNSURE, ((channel.output, (Mode.REAL.value, "")),))
            stuck = False
        state = trouble(channel.refusal) if channel.refusal else STUCK if stuck else ANSWERS
        self._report(state, channel.name)

    def _can_rule_out_a_peer(self) -> bool:
        """Whether a contact that has been closed since the start is held by no other process."""
        wait_s = max([CUT_OFF_WAIT_S, *(output.spec.rule.pulse_s or 0 for output in self._outputs.values())])
        has_waited = self._clock.monotonic() > self._started_at + wait_s
        return self._shared.settled.is_set() and (self._shared.ownership.peers.connected or has_waited)

    async def _switch(self, channel: Channel, on: bool, others_on: list[str]) -> DeviceError | None:
        return await self._ask(channel, self._call(lambda device: device.switch(channel.name, on, others_on)))

    async def _call(self, work: Callable[[Switch], Coroutine[Any, Any, T]]) -> T:
        """A device gets one call at a time, so one that does not end when cancelled costs the device."""
        if earlier := self._open_call():
            await asyncio.wait([earlier], timeout=PROBE_GRACE_S)
            if not earlier.done():
                self._replace_device()
        self._last_call = call = spawn(work(self._device))
        return await within(self._device.call_limit_s, call)

    def _open_call(self) -> asyncio.Task[Any] | None:
        return None if self._last_call is None or self._last_call.done() else self._last_call

    def _others_on(self, channel: Channel) -> list[str]:
        return [other.name for other in self._channels.values() if other.wants and other is not channel]

    async def _ask(self, channel: Channel, call: Awaitable[object]) -> DeviceError | None:
        error = await outcome_of(call)
        channel.unanswered_at = 0.0 if isinstance(error, Answered | None) else self._clock.monotonic()
        return error
