"""The decision rules for a whole fleet, as a state machine that is told the time. See docs/rules.md."""

import sys
from collections import OrderedDict
from collections.abc import Sequence
from math import inf

import numpy as np

from alerts.rules.alert import MODE_ORDER, Alert, AlertTable, Stage, worst_first
from alerts.rules.decisions import Action, Decisions, Reason
from alerts.rules.event import SITE_STATE, Event
from alerts.rules.policies import Policies
from alerts.rules.transitions import advance
from alerts.rules.triggers import Mask
from forecasts.methods.forecaster import Forecaster
from forecasts.methods.reference import Reference
from forecasts.methods.result import Forecast
from forecasts.sites.spec import SiteSpec
from receivers.freshness import NO_DOUBT, STALE_AFTER_S, Doubt
from receivers.reports import Mode, Report

EVENT_MEMORY_S = 3600
#: Beyond this many the oldest ended events are forgotten early, which keeps memory flat.
MAX_EVENTS = 500
#: A site's state as plain bytes, which numpy copies much faster than field by field.
_ROW = np.dtype((np.void, SITE_STATE.itemsize))


class Fleet:
    """Sites made ready for the engine. Slow to build for a large fleet, so it is built off the alert path."""

    def __init__(self, sites: Sequence[SiteSpec], reference: Reference) -> None:
        self.sites = tuple(sites)
        # Interned, as the displays' are: a look-up then need not compare the letters.
        self.codes = tuple(sys.intern(site.code) for site in sites)
        self.places = {code: place for place, code in enumerate(self.codes)}
        self.forecaster = Forecaster(sites, reference)
        self.policies = Policies(sites)


class Engine:
    """A site is named by its place in `fleet.sites`. Times are seconds since the epoch."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._events: OrderedDict[tuple[Mode, str], Event] = OrderedDict()
        self._on_screen: list[Event] = []
        self._quietly_changed = np.zeros(len(fleet.sites), bool)

    def decide(self, report: Report, now: float, doubt: Doubt = NO_DOUBT) -> Decisions:
        self.expire(now)
        known = self._events.get((report.mode, report.event_id or ""))
        forecast = self.fleet.forecaster.forecast(known.placed(report) if known else report)
        forecast = forecast.shifted(doubt.shift_s)
        if not report.is_early_warning or report.event_id is None:
            return _set_aside(report, forecast, Reason.NOT_EARLY_WARNING)
        age_s = now - doubt.shift_s - report.issued_at.timestamp()
        if age_s > STALE_AFTER_S and not report.cancelled:
            return _set_aside(report, forecast, Reason.STALE)
        if age_s < -STALE_AFTER_S:
            # One of the clocks is far off. Taken at its word, the alert would hold the screen for hours.
            forecast = forecast.shifted(age_s)
        event = self._event(report.mode, report.event_id, now)
        if reason := event.admit(report, forecast, age_s):
            return _set_aside(report, forecast, reason)

        if report.cancelled:
            decisions = self._cancel(event, report, forecast, now)
        else:
            decisions = self._advance(event, report, forecast, now, doubt.grace_s)
        if event.next_end < inf and event not in self._on_screen:
            self._on_screen.append(event)
        return decisions

    def expire(self, now: float) -> None:
        """End the alerts whose time is up, and forget old events."""
        for event in self._on_screen:
            if event.next_end <= now:
                self._quietly_changed |= event.end(event.sites["ends_at"] <= now)
        self._on_screen = [event for event in self._on_screen if event.next_end < inf]

        excess = len(self._events) - MAX_EVENTS
        forgotten: list[tuple[Mode, str]] = []
        for key, event in self._events.items():
            if len(forgotten) >= excess and now - event.last_heard <= EVENT_MEMORY_S:
                break
            if event.next_end == inf:
                forgotten.append(key)
        for key in forgotten:
            del self._events[key]

    def take_quiet_changes(self) -> list[int]:
        """The sites whose screen has changed without an action since the last call."""
        places = np.flatnonzero(self._quietly_changed)
        self._quietly_changed[places] = False
        return places.tolist()

    def alerts_at(self, place: int) -> list[Alert]:
        """Everything on a site's screen, the worst first."""
        alerts = [event.alert_at(place) for event in self._on_screen if event.sites["live"][place]]
        return sorted(alerts, key=lambda a: worst_first(a.stage, MODE_ORDER[a.mode], a.intensity, a.onset))

    def alert_table(self, places: Sequence[int]) -> AlertTable:
        """The same for many sites, without an object for each alert."""
        events, at = self._on_screen, np.array(places, np.intp)
        states = np.empty((len(events), len(places)), _ROW)
        for event, row in zip(events, states, strict=True):
            event.sites.view(_ROW).take(at, out=row)
        which, site = np.nonzero(states.view(SITE_STATE)["live"])
        rows = states[which, site].view(SITE_STATE)
        if len(events) > 1:
            modes = np.array([MODE_ORDER[event.mode] for event in events])
            key = site, *worst_first(rows["stage"], modes[which], rows["intensity"], rows["onset"])
            order = np.lexsort(key[::-1])
            which, site, rows = which[order], site[order], rows.view(_ROW)[order].view(SITE_STATE)

        arrival, ends_at = rows["arrival"].copy(), rows["ends_at"].copy()
        # With its event's number in place of the times, a row's bytes name its group.
        rows["arrival"] = rows["onset"] = rows["soonest_onset"] = rows["ends_at"] = which
        groups = rows.view(_ROW).tolist()
        last_rows = dict(zip(groups, range(len(groups)), strict=True))
        examples = {
            group: events[which[row]].alert_at(int(at[site[row]])) for group, row in last_rows.items()
        }
        counts = np.bincount(site, minlength=len(places)).tolist()
        return AlertTable(counts, groups, examples, arrival, ends_at)

    def showing(self, place: int) -> str | None:
        """The event whose alert fills the site's screen."""
        alerts = self.alerts_at(place)
        return alerts[0].event_id if alerts and alerts[0].stage == Stage.ALERT else None

    def places_with_alerts(self) -> list[int]:
        live = np.zeros(len(self.fleet.sites), bool)
        for event in self._on_screen:
            live |= event.sites["live"]
        return np.flatnonzero(live).tolist()

    def replace_fleet(self, fleet: Fleet) -> None:
        """Take new settings, or other sites. Running alerts stay with their sites."""
        old_places = np.array([self.fleet.places.get(site.code, -1) for site in fleet.sites], np.intp)
        if not np.array_equal(old_places, np.arange(len(self.fleet.sites))):
            for event in self._events.values():
                event.rearrange(old_places)
            self._quietly_changed = np.append(self._quietly_changed, False)[old_places]
        self.fleet = fleet

    def _event(self, mode: Mode, event_id: str, now: float) -> Event:
        key = mode, event_id
        if key not in self._events:
            self._events[key] = Event(mode, event_id, len(self.fleet.sites))
        self._events.move_to_end(key)
        self._events[key].last_heard = now
        return self._events[key]

    def _cancel(self, event: Event, report: Report, forecast: Forecast, now: float) -> Decisions:
        if event.mode is not Mode.REAL:
            event.displaced |= self._real_alerts()
        told = event.cancel(report, now)
        action = np.where(told, Action.CANCEL, Action.NONE).astype(np.int8)
        reason = np.where(told, Reason.CANCELLED, Reason.NOTHING_TO_CANCEL).astype(np.int8)
        reason[event.displaced] = Reason.REAL_ALERT_RUNNING
        reason[~told & ~forecast.addressed] = Reason.NOT_ADDRESSED
        return Decisions(report, forecast, action, reason)

    def _advance(
        self, event: Event, report: Report, forecast: Forecast, now: float, grace_s: float
    ) -> Decisions:
        policies = self.fleet.policies
        opted_in = now < policies.accepts_until[event.mode]
        busy = np.zeros(policies.count, bool) if event.mode is Mode.REAL else self._real_alerts()
        busy |= event.displaced
        eligible = forecast.addressed & opted_in & ~busy

        action, reason, relabelled = advance(event, report, forecast, policies, eligible, now, grace_s)
        reason[busy] = Reason.REAL_ALERT_RUNNING
        reason[~opted_in] = Reason.NOT_OPTED_IN
        reason[~forecast.addressed] = Reason.NOT_ADDRESSED
        self._quietly_changed |= relabelled & (action == Action.NONE)
        if event.mode is Mode.REAL:
            for drill in self._on_screen:
                if drill.mode is not Mode.REAL:
                    drill.give_way(event.alerting())
        return Decisions(report, forecast, action, reason)

    def _real_alerts(self) -> Mask:
        alerting = np.zeros(len(self.fleet.sites), bool)
        for event in self._on_screen:
            if event.mode is Mode.REAL:
                alerting |= event.alerting()
        return alerting


def _set_aside(report: Report, forecast: Forecast, reason: Reason) -> Decisions:
    count = len(forecast.intensity)
    return Decisions(report, forecast, np.zeros(count, np.int8), np.full(count, reason, np.int8), reason)
