"""What a report changes at each site, given what its event has done there so far."""

import numpy as np
from numpy.typing import NDArray

from alerts.rules.alert import Stage
from alerts.rules.decisions import Action, Reason
from alerts.rules.event import Event
from alerts.rules.policies import Policies
from alerts.rules.triggers import Mask, evaluate_triggers
from forecasts.methods.result import Forecast
from receivers.reports import Report, ReportType

EARLIER_BY_S = 2
#: Arrivals waver from report to report, and less than this is not worth a message to every display.
LONGER_BY_S = 2
#: Tall buildings sway long after the ground has stopped.
LONG_PERIOD_HOLD_S = 120


def advance(
    event: Event,
    report: Report,
    forecast: Forecast,
    policies: Policies,
    eligible: Mask,
    now: float,
    grace_s: float,
) -> tuple[NDArray[np.int8], NDArray[np.int8], Mask]:
    """Apply one report to the event's state at the eligible sites. For `grace_s` see Doubt.

    Returns the actions, their reasons, and where an alert has a new label or end, with or without an action.
    """
    triggers = evaluate_triggers(report, forecast, policies)
    state = event.sites
    alerted = state["stage"] == Stage.ALERT
    alerting = alerted & state["live"]
    # Having no lead time is no reason for silence, but shaking that is long over is.
    latest_onset = forecast.onset + grace_s
    in_time = (now - latest_onset <= policies.late_limit_s) | (report.type is ReportType.WARNING)

    acted = event.acted_on(report, forecast)
    # A slow copy of an earlier report is no news where a site has alerted on another.
    overtaken = alerted & ~acted & event.is_overtaken(report)
    eligible = eligible & ~overtaken

    # From unknown to 0 is no rise.
    stronger = forecast.intensity > np.maximum(state["intensity"], 0)
    # One report makes one action, unless its first copy understated the intensity.
    copy = acted & alerted & eligible & ~stronger
    restated = event.restate(copy & triggers.trusted, forecast) if copy.any() else copy
    stronger |= forecast.long_period_class > np.maximum(state["long_period_class"], 0)
    newly_warned = forecast.warning & ~state["warning"] & policies.on_warning
    rise = (stronger | newly_warned) & policies.updates_on_rise
    earlier = (
        policies.updates_on_earlier
        & ~copy
        & (forecast.intensity == state["intensity"])
        & (forecast.arrival <= state["arrival"] - EARLIER_BY_S)
    )

    due_to_alert = triggers.alert & ~alerting & (~alerted | rise)
    due_to_prepare = triggers.prepare & (state["stage"] == Stage.IDLE)
    alert = eligible & due_to_alert & in_time
    prepare = eligible & due_to_prepare & in_time
    update = eligible & alerting & triggers.trusted & (rise | earlier)

    action = np.zeros(policies.count, np.int8)
    action[alert], action[prepare], action[update] = Action.ALERT, Action.PREPARE, Action.UPDATE
    reason = triggers.reason
    already_acted = (triggers.alert & alerted) | (triggers.prepare & ~due_to_prepare)
    reason[already_acted] = Reason.NO_RISE
    reason[already_acted & alerted & ~policies.updates_on_rise] = Reason.ACTS_ONCE
    reason[(due_to_alert | due_to_prepare) & ~in_time] = Reason.TOO_LATE
    renewed = update | (alert & alerted)
    reason[renewed] = Reason.EARLIER
    reason[renewed & newly_warned] = Reason.WARNING
    reason[renewed & stronger] = Reason.RISE
    reason[overtaken] = Reason.OVERTAKEN

    confirmed = alerting & eligible & triggers.alert
    no_lower = confirmed & (forecast.intensity >= state["intensity"])
    relabelled = _relabel(event, report, forecast, no_lower & (not triggers.low_accuracy))
    relabelled |= restated & alerting
    same_class = alerting & eligible & (forecast.long_period_class == state["long_period_class"])
    unbounded = same_class & forecast.long_period_or_more & ~state["long_period_or_more"]
    state["long_period_or_more"] |= unbounded
    relabelled |= unbounded
    held = alert | update
    if action.any():
        event.start(prepare, Stage.PREPARE, now)
        event.start(alert, Stage.ALERT, now)
        event.take(held | prepare, report, forecast, triggers.low_accuracy, now)
    if (held | confirmed).any():
        soonest = state["soonest_onset"]
        np.minimum(soonest, forecast.onset, out=soonest, where=confirmed & triggers.trusted)
        state["long_hold"] |= (held | confirmed) & triggers.long_period
        hold_s = np.maximum(policies.hold_s, state["long_hold"] * LONG_PERIOD_HOLD_S)
        # Without an action, too, an alert waits for an S wave that turns out to come later.
        onset = np.fmax(state["onset"], np.where(no_lower, forecast.arrival, np.nan))
        until = np.where(held, np.maximum(latest_onset, now), onset + grace_s) + hold_s
        relabelled |= confirmed & (until >= state["ends_at"] + LONGER_BY_S)
        event.hold(held | (confirmed & relabelled), until)
    return action, reason, relabelled


def _relabel(event: Event, report: Report, forecast: Forecast, borne_out: Mask) -> Mask:
    """Keep a running alert's labels true, also at a site that does not sound again for them."""
    state = event.sites
    warned = state["live"] & forecast.warning & ~state["warning"]
    firmed_up = borne_out & state["low_accuracy"]
    state["warning"][warned] = True
    state["restated"][warned] = False
    state["low_accuracy"][firmed_up] = False
    return state["live"].copy() if event.note_warning(report) else warned | firmed_up
