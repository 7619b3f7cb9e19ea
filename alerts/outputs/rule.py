"""When an output acts. Plain Python: it follows from the site's alerts, what has been done, and the time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from math import inf, isnan
from typing import NamedTuple

import msgspec

from alerts.rules.alert import Alert, Stage
from receivers.intensity import rank_of
from receivers.reports import JST, Mode

#: A mode and an event's id.
EventKey = tuple[str, str]
#: An alert's level, and when it is to end at that level.
Reach = tuple[int, float]

# The levels below and above those of a running alert: see `level_of`.
NOTHING, PREPARING, CANCELLED = -2, -1, 100
#: Long enough for a relay to drop, and for the equipment behind it to notice.
PULSE_GAP_S = 0.5
#: The most that a public address system takes. A longer pulse is a hold, and another earthquake prolongs it.
LONGEST_SEPARATE_PULSE_S = 15


@dataclass(frozen=True, slots=True)
class Rule:
    """Its fields, and those of OutputSpec, are named after those of the Output model."""

    stage: str = "alert"
    drills_only: bool = False
    min_intensity: str = ""
    min_long_period_class: int | None = None
    warning_only: bool = False
    seconds_before: int | None = None
    pulse_s: float | None = None
    once: bool = False
    follows_cancellation: bool = True
    operator: bool = False
    days: str = "1234567"
    hours_from: time | None = None
    hours_until: time | None = None


class OutputSpec(msgspec.Struct, frozen=True):
    """An output as a server process and its snapshot hold it. Secrets stay sealed."""

    id: int
    site_id: int
    site_code: str
    name: str
    kind: str
    sealed_url: str
    address: str
    sealed_secret: str = ""
    body: str = "json"
    rule: Rule = Rule()


class Progress(NamedTuple):
    """What one output has done about one event. Every field only grows, so two copies merge in any order."""

    #: How far the alert that was acted on has gone.
    reached: Reach = (NOTHING, 0.0)
    acted_at: float = 0.0
    #: When a contact was cut short.
    stopped_at: float = 0.0
    #: An operator's press holds for an alert that began before this.
    pressed_until: float = 0.0
    #: When a message of the alert was last on its way. It may have arrived, whatever came back.
    attempted_at: float = 0.0
    #: When an observed intensity was last told, and which; empty after its withdrawal.
    observed: tuple[float, str] = (0.0, "")

    def merged(self, other: "Progress") -> "Progress":
        return Progress._make(map(max, self, other))

    def shifted(self, by_s: float) -> "Progress":
        """By another clock. What has not happened stays 0, and `observed` is part of a message's id."""
        (level, ends_at), *moments, observed = self
        ends_at, acted, stopped, pressed, attempted = (at and at + by_s for at in (ends_at, *moments))
        return Progress((level, ends_at), acted, stopped, pressed, attempted, observed)

    @property
    def last_change(self) -> float:
        return max(self.acted_at, self.pressed_until, self.attempted_at)


UNTOUCHED = Progress()


@dataclass(slots=True)
class Verdict:
    #: The alerts to act on now. Once that is done, the time and their reach go into the progress.
    due: list[Alert] = field(default_factory=list)
    #: The alerts that would be due after an operator's press.
    waiting: list[Alert] = field(default_factory=list)
    #: The events for which a contact stays closed.
    holding: list[EventKey] = field(default_factory=list)
    #: To be merged into the output's progress.
    learnt: dict[EventKey, Progress] = field(default_factory=dict)
    #: When the verdict changes by time alone.
    until: float = inf


def key_of(alert: Alert) -> EventKey:
    return alert.mode.value, alert.event_id


def level_of(alert: Alert) -> int:
    """Grows with every rise, and unlike a time or a revision is the same in every server process."""
    return CANCELLED if alert.stage == Stage.CANCELLED else level_before_cancellation(alert)


def level_before_cancellation(alert: Alert) -> int:
    if not alert.alerted_at:
        return PREPARING
    return max(alert.intensity, 0) + max(alert.long_period_class, 0) + alert.warning


def reach_of(alert: Alert) -> Reach:
    return level_of(alert), alert.ends_at


def in_danger(alerts: Sequence[Alert]) -> bool:
    return any(alert.stage == Stage.ALERT and alert.mode is Mode.REAL for alert in alerts)


def judge_contact(
    rule: Rule, alerts: Sequence[Alert], by_event: Mapping[EventKey, Progress], now: float
) -> Verdict:
    """A contact is closed while anything is due or holding."""
    verdict = Verdict()
    # A contact cannot say which earthquake it means, so "cancelled" or "drill" must not speak over an alert.
    danger = in_danger(alerts)
    cancelled, candidates = set(), []
    for alert in alerts:
        key = key_of(alert)
        progress = by_event.get(key, UNTOUCHED)
        if alert.stage == Stage.CANCELLED and rule.stage != "cancellation":
            cancelled.add(key)
        elif _goes_on(alert, progress) and not _pulses_again(rule, alert, progress):
            if (reached := reach_of(alert)) > progress.reached:
                verdict.learnt[key] = Progress(reached)
        elif not (danger and _yields(rule, key)):
            candidates.append((alert, progress))

    for key, progress in by_event.items():
        ends_at = verdict.learnt.get(key, progress).reached[1]
        opens_at = ends_at if rule.pulse_s is None else progress.acted_at + rule.pulse_s
        if progress.acted_at <= progress.stopped_at or now >= opens_at:
            continue
        if (key in cancelled and rule.follows_cancellation) or (danger and _yields(rule, key)):
            verdict.learnt[key] = Progress(stopped_at=max(now, progress.acted_at))
        else:
            verdict.holding.append(key)
            verdict.until = min(verdict.until, opens_at)

    for alert, progress in candidates:
        _consider(rule, alert, progress, now, verdict, _next_pulse_at(rule, by_event, verdict.learnt))
    return verdict


def first_due(
    rule: Rule, alerts: Sequence[Alert], by_event: Mapping[EventKey, Progress], now: float
) -> Alert | None:
    """The quick part of `judge_contact`: whether the worst alert is real, new to the output, and due."""
    if not alerts or (alert := alerts[0]).stage != Stage.ALERT or _yields(rule, key := key_of(alert)):
        return None
    verdict = Verdict()
    if key not in by_event:
        _consider(rule, alert, UNTOUCHED, now, verdict, _next_pulse_at(rule, by_event, {}))
    return alert if verdict.due else None


def judge_messages(
    rule: Rule, alerts: Sequence[Alert], by_event: Mapping[EventKey, Progress], now: float
) -> Verdict:
    """A message is due for an alert, a rise and a cancellation."""
    verdict = Verdict()
    for alert in alerts:
        progress = by_event.get(key_of(alert), UNTOUCHED)
        news = level_of(alert) > progress.reached[0]
        if alert.stage == Stage.CANCELLED and rule.stage != "cancellation":
            if news and progress.attempted_at and rule.follows_cancellation:
                verdict.due.append(alert)
        elif progress.reached[0] <= PREPARING:
            _consider(rule, alert, progress, now, verdict)
        elif news and not (rule.once or alert.restated):
            verdict.due.append(alert)
    return verdict


def _goes_on(alert: Alert, progress: Progress) -> bool:
    """Whether this is still the alert that was acted on, and not one that has started anew."""
    return alert.started_at <= progress.reached[1]


def _pulses_again(rule: Rule, alert: Alert, progress: Progress) -> bool:
    """A pulse for the preparation does not stand for the alert that follows."""
    prepared = progress.reached[0] == PREPARING and alert.stage == Stage.ALERT
    return prepared and rule.pulse_s is not None and not rule.once


def _next_pulse_at(
    rule: Rule, by_event: Mapping[EventKey, Progress], learnt: Mapping[EventKey, Progress]
) -> float:
    """Short pulses that come once per earthquake keep their length, and each has an edge of its own."""
    if not rule.once or (pulse_s := rule.pulse_s or inf) > LONGEST_SEPARATE_PULSE_S:
        return 0
    opened_at = 0.0
    for key, progress in by_event.items():
        stopped_at = max(progress.stopped_at, learnt.get(key, progress).stopped_at)
        opened_at = max(
            opened_at, stopped_at if stopped_at >= progress.acted_at else progress.acted_at + pulse_s
        )
    return opened_at + PULSE_GAP_S


def _yields(rule: Rule, key: EventKey) -> bool:
    return rule.stage == "cancellation" or key[0] != Mode.REAL


def _consider(
    rule: Rule, alert: Alert, progress: Progress, now: float, verdict: Verdict, not_before: float = 0
) -> None:
    """For an alert that has not been acted on."""
    level = progress.reached[0]
    if level_of(alert) <= level or (rule.once and level > PREPARING) or now >= alert.ends_at:
        return
    if not (_is_meant(rule, alert) and _is_strong_enough(rule, alert) and _is_in_hours(rule, alert)):
        return
    # An unknown arrival is imminent.
    timed = rule.seconds_before is not None and not isnan(alert.arrival)
    due_at = max(alert.soonest_onset - (rule.seconds_before or 0) if timed else now, not_before)
    if rule.operator and alert.started_at > progress.pressed_until:
        verdict.waiting.append(alert)
    elif due_at > now:
        verdict.until = min(verdict.until, due_at)
    else:
        verdict.due.append(alert)


def _is_meant(rule: Rule, alert: Alert) -> bool:
    # After a preparation alone, people have heard nothing that could be cancelled.
    if rule.stage == "cancellation" and not (alert.stage == Stage.CANCELLED and alert.alerted_at):
        return False
    if rule.stage == "alert" and alert.stage == Stage.PREPARE:
        return False
    if alert.mode is Mode.TEST:
        # The site has opted in, or it would have no such alert.
        return alert.cause.drives_outputs
    return rule.drills_only == (alert.mode is Mode.TRAINING)


def _is_strong_enough(rule: Rule, alert: Alert) -> bool:
    if rule.warning_only and not alert.warning:
        return False
    met = []
    if rule.min_intensity:
        met.append(alert.intensity >= rank_of(rule.min_intensity))
    if rule.min_long_period_class:
        met.append(alert.long_period_class >= rule.min_long_period_class)
    return any(met) or not met


def _is_in_hours(rule: Rule, alert: Alert) -> bool:
    """By when the alert began. A shift that runs past midnight belongs to the day on which it starts."""
    start, end = rule.hours_from, rule.hours_until
    if start is None and len(rule.days) == 7:
        return True
    began_at = alert.alerted_at if alert.stage == Stage.CANCELLED else alert.started_at
    moment = datetime.fromtimestamp(began_at, JST)
    if start is not None and end is not None:
        early, late = moment.time() < start, moment.time() >= end
        if (early or late) if start < end else (early and late):
            return False
        if early:
            moment -= timedelta(days=1)
    return str(moment.isoweekday()) in rule.days
