"""Brings one device's contacts to where the verdicts want them, and keeps them there."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from alerts.outputs.driver import PROBE_S, STANDBY_POLL_S, Driver, Shared, nap, outcome_of, retry_delay
from alerts.outputs.health import ANSWERS, STUCK, trouble
from alerts.outputs.kinds.device import DeviceError, Refused, Switch, Unconfirmed, Unreachable
from alerts.outputs.ledger import Contact, Position
from alerts.outputs.rule import Course, EventKey, Reach
from alerts.outputs.spec import OutputSpec
from alerts.outputs.wiring import Wired
from receivers.reports import Mode

FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = {True: 1, False: 60}
#: While a contact is closed, or is not where it should be.
WATCHFUL_PROBE_S = 1
#: One odd reading may only be a peer's write that has not been heard of yet.
READINGS_TO_BELIEVE = 2
#: A write waits this long for a probe in flight, since cutting one short costs the connection.
PROBE_GRACE_S = 0.05
#: Failures that concern one channel, of a device that is there.
_ANSWERED = (Refused, Unconfirmed)


class Want(NamedTuple):
    output: OutputSpec
    due: dict[EventKey, Reach]
    holding: list[EventKey]
    #: Who asked for a trial.
    by: str = ""


@dataclass(slots=True)
class _Channel:
    name: str
    key: str
    #: The first output that named it.
    output: OutputSpec
    #: It was there when the process started, and has not been seen open since.
    inherited: bool
    wants: dict[int, Want] = field(default_factory=dict)
    #: What this process last put in the ledger.
    written: Contact | None = None
    #: To be closed, to be opened, or None.
    need: bool | None = None
    needed_since: float = 0.0
    failures: int = 0
    retry_at: float = 0.0
    odd_readings: int = 0
    out_of_touch: bool = False
    #: Why the last write was answered with a failure. A read that works says nothing about that.
    refusal: DeviceError | None = None


class SwitchDriver(Driver[Switch]):
    def __init__(self, key: str, device: Switch, shared: Shared) -> None:
        super().__init__(key, device, shared)
        self._channels: dict[str, _Channel] = {}
        self._removed: list[Wired] = []

    def add(self, output: Wired) -> None:
        super().add(output)
        self.health.watch(output.spec, output.channel)
        if output.channel not in self._channels:
            inherited = self._shared.ledger.inherited and not self._shared.settled.is_set()
            key = f"{self._key} {output.channel}"
            self._channels[output.channel] = _Channel(output.channel, key, output.spec, inherited)

    def remove(self, output: Wired) -> None:
        """Its contact is looked after until it has been released."""
        super().remove(output)
        self._channels[output.channel].wants.pop(output.spec.id, None)
        self._removed.append(output)

    def want(self, channel: str, want: Want) -> None:
        if want.due or want.holding:
            self._channels[channel].wants[want.output.id] = want
        else:
            self._channels[channel].wants.pop(want.output.id, None)
        self._wake.set()

    def _is_finished(self) -> bool:
        named = {output.channel for output in self._outputs.values()} if self._removed else set()
        for output in list(self._removed):
            channel = self._channels.get(output.channel)
            if channel and channel.name not in named:
                if self._position(channel) is not Position.OPEN:
                    continue
                del self._channels[channel.name]
            self._removed.remove(output)
            if output.spec.id not in self._outputs:
                self.health.unwatch(output.spec.id)
        return not self._channels

    async def _step(self) -> float:
        ready, next_at = self._survey(self._probe_at)
        if ready:
            await self._switch_all(sorted(ready, key=lambda channel: not channel.need))
        elif time.monotonic() >= self._probe_at:
            await self._probe_until_needed()
        return next_at

    def _survey(self, next_at: float) -> tuple[list[_Channel], float]:
        """The channels to switch now, and when to look again, which is `next_at` at the latest."""
        now, ready = time.monotonic(), []
        for channel in self._channels.values():
            if (at := self._start_at(channel, now)) is None:
                continue
            if at <= now:
                ready.append(channel)
            next_at = min(next_at, max(channel.retry_at, min(at, now + STANDBY_POLL_S)))
        return ready, next_at

    def _start_at(self, channel: _Channel, now: float) -> float | None:
        need = self._need(channel)
        if need is not channel.need:
            channel.need, channel.needed_since, channel.failures, channel.retry_at = need, now, 0, 0.0
        if need is None:
            return None
        if not any(want.due for want in channel.wants.values()):
            # The reason to leave it as it is may be on its way.
            own = channel.written is self._contact(channel)
            if not (self._shared.up_to_date() and (own or self._shared.settled.is_set())):
                return now + STANDBY_POLL_S / 5
        return max(channel.retry_at, self._shared.crew.start_at(self._key, channel.needed_since))

    def _need(self, channel: _Channel) -> bool | None:
        contact, wants = self._contact(channel), channel.wants.values()
        if not wants:
            return False if contact and contact.position else None
        if any(want.due for want in wants) or contact is None or contact.position is Position.UNSURE:
            return True
        if contact.position is Position.CLOSED:
            # A device that restarts forgets its contacts. A second pulse would start an announcement again.
            held = any(want.output.rule.pulse_s is None for want in wants)
            return True if held and channel.odd_readings >= READINGS_TO_BELIEVE else None
        # A peer whose clock is ahead has released it for good.
        released = {event for _, event in contact.users} if contact is not channel.written else set()
        return None if all(released.issuperset(want.holding) for want in wants) else True

    async def _switch_all(self, channels: list[_Channel]) -> None:
        silence = None
        for channel in channels:
            if self._need(channel) is channel.need:
                error = await (self._close if channel.need else self._open)(channel, silence)
                self._note_result(channel, error)
                if error and not isinstance(error, _ANSWERED):
                    # The rest would each wait as long, in vain.
                    silence = Unreachable(str(error))

    async def _close(self, channel: _Channel, silence: DeviceError | None) -> DeviceError | None:
        shared, before, wants = self._shared, self._contact(channel), list(channel.wants.values())
        users = {(output.id, event): (output, event) for output, event in before.users} if before else {}
        if self._position(channel) is Position.OPEN:
            users.clear()
        users |= {(w.output.id, event): (w.output, event) for w in wants for event in (*w.due, *w.holding)}
        started, error = shared.clock.now(), silence
        if self._position(channel) is Position.CLOSED and not channel.odd_readings:
            error = None
        elif silence is None:
            unsure = self._note(channel, Position.UNSURE, tuple(users.values()))
            error = await outcome_of(self._device.switch(channel.name, True, self._others_on(channel)))
            if isinstance(error, Unreachable | Refused) and self._contact(channel) is unsure:
                self._note(channel, *((before.position, before.users) if before else (Position.OPEN, ())))

        anew = any(want.due for want in wants)
        for want in wants:
            for event in want.due if anew else want.holding:
                self._record(want.output, event, "on", started, error, want.by)
        if error is None:
            now = self._note(channel, Position.CLOSED, tuple(users.values())).at
            self._probe_at = min(self._probe_at, time.monotonic() + WATCHFUL_PROBE_S)
            for want in wants:
                self._count_as_done(channel, want, min(now, shared.clock.now()))
        return error

    def _count_as_done(self, channel: _Channel, want: Want, now: float) -> None:
        """A pulse runs from here, so a device that comes back late gets all of it."""
        for event, reach in want.due.items():
            self._shared.ledger.note(want.output.id, event, Course(reach, acted_at=now))
        if latest := channel.wants.get(want.output.id):
            due = {event: reach for event, reach in latest.due.items() if event not in want.due}
            channel.wants[want.output.id] = latest._replace(due=due, holding=[*latest.holding, *want.due])
        self._shared.review(want.output.id)

    async def _open(self, channel: _Channel, silence: DeviceError | None) -> DeviceError | None:
        contact, started = self._shared.ledger.facts.contacts[channel.key], self._shared.clock.now()
        error = silence
        if silence is None:
            if contact.position is Position.CLOSED:
                # If the answer is lost, the next alert must not take the contact to be closed already.
                self._note(channel, Position.UNSURE, contact.users)
            error = await outcome_of(self._device.switch(channel.name, False, self._others_on(channel)))
        if error is None:
            self._note(channel, Position.OPEN, contact.users)
        for output, event in contact.users:
            self._record(output, event, "off", started, error)
        return error

    def _note_result(self, channel: _Channel, error: DeviceError | None) -> None:
        self.health.report(channel.name, trouble(error) if error else ANSWERS)
        channel.refusal = error if isinstance(error, _ANSWERED) else None
        if error:
            channel.failures += 1
            delay = retry_delay(channel.failures, FIRST_RETRY_S, LONGEST_RETRY_S[bool(channel.need)])
            channel.retry_at = time.monotonic() + delay
            self._shared.crew.failed(self._key)
        else:
            channel.need, channel.odd_readings, channel.inherited, channel.out_of_touch = (
                None,
                0,
                False,
                False,
            )

    async def _probe_until_needed(self) -> None:
        probe = asyncio.create_task(self._probe())
        probe.add_done_callback(lambda _: self._wake.set())
        try:
            while not probe.done():
                self._wake.clear()
                ready, next_at = self._survey(time.monotonic() + PROBE_S)
                if ready:
                    await asyncio.wait([probe], timeout=PROBE_GRACE_S)
                    break
                await nap(self._wake, next_at - time.monotonic())
        finally:
            if probe.cancel():
                # The device gets one call at a time.
                await asyncio.wait([probe])
        if not probe.cancelled():
            probe.result()

    async def _probe(self) -> None:
        silence = None
        for channel in list(self._channels.values()):
            error = silence or await outcome_of(self._read(channel))
            if error:
                channel.out_of_touch = True
                self.health.report(channel.name, trouble(error))
                silence = None if isinstance(error, _ANSWERED) else error
        watchful = any(channel.wants or channel.odd_readings == 1 for channel in self._channels.values())
        self._probe_in(WATCHFUL_PROBE_S if watchful else PROBE_S)

    async def _read(self, channel: _Channel) -> None:
        on, position = await self._device.read(channel.name), self._position(channel)
        if on is None:
            forgot = channel.out_of_touch and position is Position.CLOSED
            channel.odd_readings = READINGS_TO_BELIEVE if forgot else 0
        else:
            odd = position is (Position.OPEN if on else Position.CLOSED)
            channel.odd_readings = channel.odd_readings + 1 if odd else 0
        if channel.out_of_touch:
            channel.out_of_touch, channel.retry_at = False, 0.0
        channel.inherited &= bool(on)
        stuck = position is Position.OPEN and channel.odd_readings >= READINGS_TO_BELIEVE
        if stuck and channel.inherited and self._shared.settled.is_set() and self._shared.crew.connected:
            # Closed in the last moment before a crash, when it was not yet in the ledger.
            self._note(channel, Position.UNSURE, ((channel.output, (Mode.REAL.value, "")),))
            stuck = False
        state = trouble(channel.refusal) if channel.refusal else STUCK if stuck else ANSWERS
        self.health.report(channel.name, state)

    def _others_on(self, channel: _Channel) -> Iterator[str]:
        return (c.name for c in self._channels.values() if c.wants and c is not channel)

    def _contact(self, channel: _Channel) -> Contact | None:
        return self._shared.ledger.facts.contacts.get(channel.key)

    def _position(self, channel: _Channel) -> Position:
        contact = self._contact(channel)
        return contact.position if contact else Position.OPEN

    def _note(
        self, channel: _Channel, position: Position, users: tuple[tuple[OutputSpec, EventKey], ...]
    ) -> Contact:
        channel.written = self._shared.ledger.note_contact(
            channel.key, position, users, self._shared.clock.now()
        )
        return channel.written
