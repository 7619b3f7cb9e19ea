"""Gets to one recipient the messages that are due. What is no longer due is never sent."""

import asyncio
import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

from alerts.outputs.configuration import LocatedOutput
from alerts.outputs.driver import PROBE_S, STANDBY_POLL_S, Driver, Shared, Trial, outcome_of, retry_delay
from alerts.outputs.follow_up import LIFE_S
from alerts.outputs.health import ANSWERS, UNPROBED, last_send_failed, trouble
from alerts.outputs.kinds.device import Crashed, DeviceError, Messenger, Unreachable, crash_of
from alerts.outputs.kinds.network import within
from alerts.outputs.messages import Message, type_of
from alerts.outputs.rule import UNTOUCHED, EventKey, Progress, Verdict, in_danger, judge_messages, key_of
from alerts.rules.alert import Alert
from alerts.rules.profiles import behaviour_of
from receivers.runtime.background import RESTART_AFTER_S, spawn, wait_until_set

logger = logging.getLogger(__name__)

FIRST_RETRY_S = 0.5
#: For an alert, and for what can wait.
LONGEST_RETRY_S = {True: 4, False: 60}
#: Types that may share a digest.
_GROUPS = {"prepare": "alert", "rise": "alert"}


@dataclass(slots=True)
class _Lane:
    """Messages that must keep their order: one output's about one event, or all outputs' in a digest."""

    messages: dict[int, Message] = field(default_factory=dict)
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    needed_since: float = 0.0
    failures: int = 0
    retry_at: float = 0.0
    #: The most messages in one send, once a digest has crashed.
    batch_limit: int | None = None


class MessageDriver(Driver[Messenger]):
    def __init__(self, key: str, new_device: Callable[[], Messenger], shared: Shared) -> None:
        super().__init__(key, new_device, shared)
        self._lanes: dict[Hashable, _Lane] = {}
        self._events: dict[int, set[EventKey]] = {}
        self._slots = asyncio.Semaphore(self._device.parallel)
        #: Why the last send failed, where a probe would not notice it.
        self._unseen_error: DeviceError | None = None

    def remove(self, output: LocatedOutput) -> None:
        self._want(output.spec.id, [])
        super().remove(output)

    def judge(self, output: LocatedOutput, alerts: list[Alert], trial: Trial | None, now: float) -> Verdict:
        spec = output.spec
        if (site := self._shared.hub.site(spec.site_code)) is None:
            self._want(spec.id, [])
            return Verdict()
        by_event, follow_ups = self._shared.ledger.progress_of(spec.id), self._shared.follow_ups
        rule = replace(spec.rule, once=True) if behaviour_of(site).updates == "never" else spec.rule
        past = follow_ups.past_cancellations(site.code, alerts, now)
        verdict = judge_messages(rule, alerts + past, by_event, now)
        try:
            messages = {message.event: message for message in follow_ups.due(spec, site, by_event, now)}
        except Exception:
            # Whatever is wrong with the last earthquake, the next one's alert goes out.
            logger.exception("The observed intensity of site %s cannot be followed", site.code)
            messages = {}
        for alert in verdict.due:
            progress = by_event.get(event := key_of(alert), UNTOUCHED)
            others = in_danger([other for other in alerts if other is not alert])
            expires_at = alert.started_at + LIFE_S if any(alert is each for each in past) else alert.ends_at
            messages[event] = Message(
                type_of(alert, progress), spec, site, event, expires_at, progress, alert, other_alert=others
            )
        if trial:
            messages[trial.event] = Message("trial", spec, site, trial.event, trial.expires_at, by=trial.by)
        self._want(spec.id, list(messages.values()))
        return verdict

    def _want(self, output_id: int, messages: Sequence[Message]) -> None:
        """All that is due for this output: at most one message for each event."""
        events = {message.event for message in messages}
        for event in self._events.pop(output_id, set()) - events:
            if lane := self._lanes.get(self._lane_key(output_id, event)):
                lane.messages.pop(output_id, None)
        if events:
            self._events[output_id] = events
        for message in messages:
            key = self._lane_key(output_id, message.event)
            if (lane := self._lanes.get(key)) is None:
                lane = self._lanes[key] = _Lane()
                spawn(self._serve(key, lane))
            earlier = lane.messages.get(output_id)
            if not lane.messages:
                lane.needed_since = self._clock.monotonic()
            lane.messages[output_id] = message
            if earlier is None or earlier.step != message.step:
                lane.retry_at = 0.0
                lane.wake.set()

    def _lane_key(self, output_id: int, event: EventKey) -> Hashable:
        return event if self._device.digest_pause_s else (output_id, event)

    async def _serve(self, key: Hashable, lane: _Lane) -> None:
        try:
            while lane.messages and not self.finished:
                try:
                    await self._advance(lane)
                except Exception as error:
                    self.report_crash(crash_of(error), lane.messages)
                    await asyncio.sleep(RESTART_AFTER_S)
        finally:
            del self._lanes[key]

    async def _advance(self, lane: _Lane) -> None:
        lane.wake.clear()
        now = self._clock.monotonic()
        if lane.retry_at > now:
            await wait_until_set(lane.wake, lane.retry_at - now)
        elif self._shared.ownership.start_at(self._key, lane.needed_since) > now:
            await asyncio.sleep(STANDBY_POLL_S)
        else:
            await self._take_turn(lane)

    async def _take_turn(self, lane: _Lane) -> None:
        with self._shared.ownership.busy_with(self._key):
            if await self._shared.ownership.gives_way(self._key):
                return
            async with self._slots:
                await self._shared.take_turn()
                # Chosen only now, after all the waiting.
                if not (batch := self._next_batch(lane)):
                    return
                error = await self._send(batch)
            if error is None:
                lane.failures = 0
                for message in batch:
                    # Whatever has taken its place was worded without knowing of it, and is worded again.
                    lane.messages.pop(message.output.id, None)
                self._shared.review(message.output.id for message in batch)
                await asyncio.sleep(self._device.digest_pause_s)
                return
        if isinstance(error, Crashed):
            _narrow_down(lane, batch)
        lane.failures += 1
        first_s = max(FIRST_RETRY_S, self._device.digest_pause_s)
        is_on_screen = batch[0].alert is not None and batch[0].alert.ends_at > self._clock.now()
        delay = retry_delay(lane.failures, first_s, LONGEST_RETRY_S[is_on_screen])
        # A message that has come meanwhile goes at once, except in a digest.
        if self._device.digest_pause_s or not lane.wake.is_set():
            lane.retry_at = self._clock.monotonic() + delay
        self._shared.ownership.hand_over(self._key)

    def _next_batch(self, lane: _Lane) -> list[Message]:
        now = self._clock.now()
        lane.messages = {key: message for key, message in lane.messages.items() if message.expires_at > now}
        groups: dict[str, list[Message]] = {}
        for message in lane.messages.values():
            groups.setdefault(_GROUPS.get(message.type, message.type), []).append(message)
        return (groups.get("alert") or next(iter(groups.values()), []))[: lane.batch_limit]

    async def _send(self, batch: list[Message]) -> DeviceError | None:
        shared, started = self._shared, self._clock.now()
        for message in batch:
            if message.alert and message.type != "cancel":
                shared.ledger.note(message.output.id, message.event, Progress(attempted_at=started))
        channel = self._outputs[batch[0].output.id].channel
        life_s, limit_s = max(message.expires_at for message in batch) - started, self._device.call_limit_s
        late = "no answer before the message expired" if life_s < limit_s else ""
        error = await outcome_of(
            within(min(life_s, limit_s), spawn(self._device.send(channel, batch, started)), late)
        )
        for message in batch:
            shared.log.add(message.output, message.event, message.type, started, error, message.by)
            if error is None:
                shared.ledger.note(message.output.id, message.event, message.sent(started))
        self._unseen_error = None if isinstance(error, Unreachable) else error
        self._report(trouble(error) if error else ANSWERS)
        if isinstance(error, Crashed):
            self.report_crash(error, (message.output.id for message in batch))
        if error:
            self._probe_at = min(self._probe_at, self._clock.monotonic() + PROBE_S)
            self._wake.set()
        return error

    async def _step(self) -> float:
        if self._clock.monotonic() >= self._probe_at:
            await self._shared.take_turn()
            if error := await outcome_of(self._probe()):
                self._unseen_error = None
                self._report(trouble(error))
            self._probe_in(PROBE_S if error else self._device.probe_every_s)
        return self._probe_at

    async def _probe(self) -> None:
        state = ANSWERS if await within(self._device.call_limit_s, spawn(self._device.probe())) else UNPROBED
        self._report(last_send_failed(self._unseen_error) if self._unseen_error else state)


def _narrow_down(lane: _Lane, batch: list[Message]) -> None:
    """One site's message may be the cause: digests are halved, and these wait behind the others."""
    lane.batch_limit = max(len(batch) // 2, 1)
    for output_id in [message.output.id for message in batch if message.output.id in lane.messages]:
        lane.messages[output_id] = lane.messages.pop(output_id)
