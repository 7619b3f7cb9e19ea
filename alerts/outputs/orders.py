"""From one output's verdict to what its driver is to do. Presses and trials come in here too."""

import asyncio
import logging
import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from alerts.displays.hub import DisplayHub
from alerts.outputs.channel import Want
from alerts.outputs.driver import Driver
from alerts.outputs.follow_up import LIFE_S, FollowUps
from alerts.outputs.history import Attempt
from alerts.outputs.ledger import Ledger
from alerts.outputs.messages import Message, type_of
from alerts.outputs.operator import OperatorDesk
from alerts.outputs.rule import (
    UNTOUCHED,
    Course,
    EventKey,
    Verdict,
    first_due,
    in_danger,
    judge_contact,
    judge_messages,
    key_of,
    reach_of,
)
from alerts.outputs.sending import MessageDriver
from alerts.outputs.spec import OutputSpec
from alerts.outputs.switching import SwitchDriver
from alerts.outputs.wiring import Wired
from alerts.rules.alert import Alert
from alerts.rules.profiles import behaviour_of
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode

logger = logging.getLogger(__name__)

#: How long a trial closes a contact that has no pulse of its own.
TRIAL_S = 3
TRIAL_LIMIT_S = 25


class _Trial(NamedTuple):
    event: EventKey
    by: str
    result: asyncio.Future[Attempt]


class Orders:
    def __init__(
        self,
        hub: DisplayHub,
        ledger: Ledger,
        record: Callable[[Attempt], None],
        review: Callable[[int], None],
    ) -> None:
        self.desk = OperatorDesk(self._pressed, hub.refresh)
        self.follow_ups = FollowUps()
        self._hub = hub
        self._ledger = ledger
        self._record = record
        self._review = review
        self._trials: dict[int, _Trial] = {}

    def give(self, output: Wired, driver: Driver[Any], now: float) -> float:
        """Returns when the output must be judged again."""
        spec, site = output.spec, self._hub.site(output.spec.site_code)
        alerts = self._alerts_at(spec.site_code)
        trial = None if in_danger(alerts) else self._trials.get(spec.id)
        if isinstance(driver, SwitchDriver):
            verdict = judge_contact(spec.rule, alerts, self._ledger.courses(spec.id), now)
            due = {key_of(alert): reach_of(alert) for alert in verdict.due}
            if trial:
                due[trial.event] = 0, now + TRIAL_S
            driver.want(output.channel, Want(spec, due, verdict.holding, trial.by if trial else ""))
        else:
            assert isinstance(driver, MessageDriver)
            verdict, messages = self._messages(spec, site, alerts, now) if site else (Verdict(), [])
            if trial and site:
                messages.append(Message("trial", spec, site, trial.event, now + TRIAL_LIMIT_S, by=trial.by))
            driver.want(spec.id, messages)
        for event, course in verdict.learnt.items():
            self._ledger.note(spec.id, event, course)
        self.desk.show(spec, verdict.waiting)
        return verdict.until

    def first_want(self, output: OutputSpec, now: float) -> Want | None:
        """What a new real alert wants of a contact. `give` follows, and finds the same."""
        alerts, courses = self._alerts_at(output.site_code), self._ledger.courses(output.id)
        alert = first_due(output.rule, alerts, courses, now)
        return Want(output, {key_of(alert): reach_of(alert)}, []) if alert else None

    async def try_out(self, output: OutputSpec, by: str) -> Attempt:
        """One attempt, whatever the rule says. Raises ValueError."""
        if in_danger(self._alerts_at(output.site_code)):
            raise ValueError("a real alert is running at this site")
        if output.id in self._trials:
            raise ValueError("this output is being tried already")
        trial = _Trial((Mode.TEST.value, f"trial-{secrets.token_hex(4)}"), by, asyncio.Future())
        self._trials[output.id] = trial
        self._review(output.id)
        try:
            return await asyncio.wait_for(trial.result, TRIAL_LIMIT_S)
        except TimeoutError:
            raise ValueError(f"no result within {TRIAL_LIMIT_S} s") from None
        finally:
            if self._trials.get(output.id) is trial:
                del self._trials[output.id]
            self._review(output.id)

    def notice(self, attempt: Attempt) -> None:
        trial = self._trials.get(attempt.output_id)
        if trial and trial.event[1] == attempt.event_id and not trial.result.done():
            del self._trials[attempt.output_id]
            trial.result.set_result(attempt)

    def _alerts_at(self, site_code: str) -> list[Alert]:
        engine = self._hub.engine
        place = engine.fleet.places.get(site_code)
        return [] if place is None else engine.alerts_at(place)

    def _messages(
        self, output: OutputSpec, site: SiteSpec, alerts: list[Alert], now: float
    ) -> tuple[Verdict, list[Message]]:
        courses, rule = self._ledger.courses(output.id), output.rule
        if behaviour_of(site).updates == "never":
            rule = replace(rule, once=True)
        past = self.follow_ups.past_cancellations(site.code, alerts, now)
        verdict = judge_messages(rule, alerts + past, courses, now)
        messages = {message.event: message for message in self._observations(output, site, now)}
        for alert in verdict.due:
            event = key_of(alert)
            course = courses.get(event, UNTOUCHED)
            others = in_danger([other for other in alerts if other is not alert])
            expires_at = alert.started_at + LIFE_S if any(alert is each for each in past) else alert.ends_at
            messages[event] = Message(
                type_of(alert, course), output, site, event, expires_at, course, alert, other_alert=others
            )
        return verdict, list(messages.values())

    def _observations(self, output: OutputSpec, site: SiteSpec, now: float) -> list[Message]:
        try:
            return self.follow_ups.due(output, site, self._ledger.courses(output.id), now)
        except Exception:
            # Whatever is wrong with the last earthquake, the next one's alert goes out.
            logger.exception("The observed intensity of site %s cannot be followed", site.code)
            return []

    def _pressed(self, output: OutputSpec, alert: Alert, by: str) -> None:
        self._ledger.note(output.id, key_of(alert), Course(pressed_until=alert.ends_at))
        self._record(Attempt.of(output, key_of(alert), "press", self._hub.clock.now(), by))
        self._review(output.id)
