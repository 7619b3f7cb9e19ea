"""Reports put through an engine of their own: the real rules, and nobody is alerted."""

from collections.abc import Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from alerts.rules.decisions import Action, Decisions, Reason
from alerts.rules.engine import Engine, Fleet
from forecasts.reference.store import load_reference
from forecasts.sites.spec import SiteSpec
from receivers.intensity import Intensity, intensity_at
from receivers.reports import Report

#: Outweighs any intensity, in choosing the report that says most about a site.
_ACTED = 100


class Step(NamedTuple):
    """What one report does at one site."""

    action: Action
    reason: Reason
    intensity: Intensity | None
    #: From the report to the shaking; None when no arrival is forecast.
    lead_s: float | None
    long_period_class: int
    warning: bool
    #: Since the first report.
    after_s: float

    @property
    def prepares(self) -> bool:
        return self.action is Action.PREPARE


class Rehearsal:
    def __init__(self, reports: Sequence[Report], sites: Sequence[SiteSpec]) -> None:
        engine = Engine(Fleet(sites, load_reference()))
        self._decided = [engine.decide(report, report.issued_at.timestamp()) for report in reports]
        self._start = reports[0].issued_at.timestamp()
        ends = [alert.ends_at for place in engine.places_with_alerts() for alert in engine.alerts_at(place)]
        #: From the first report until the last alert ends.
        self.duration_s = max([reports[-1].issued_at.timestamp(), *ends]) - self._start

    def step(self, number: int, place: int) -> Step:
        decisions = self._decided[number]
        forecast, issued = decisions.forecast, decisions.report.issued_at.timestamp()
        lead_s = float(forecast.arrival[place]) - issued
        return Step(
            Action(decisions.action[place]),
            Reason(decisions.reason[place]),
            intensity_at(int(forecast.intensity[place])),
            None if isnan(lead_s) else max(lead_s, 0),
            int(forecast.long_period_class[place]),
            bool(forecast.warning[place]),
            issued - self._start,
        )

    def outcomes(self) -> list[Step]:
        """For each site its first alert, else its preparation, else why the strongest report did nothing."""
        weights = np.array([_weight(decisions) for decisions in self._decided])
        return [self.step(number, place) for place, number in enumerate(weights.argmax(axis=0).tolist())]


def _weight(decisions: Decisions) -> np.ndarray:
    weight = decisions.forecast.intensity.astype(int)
    if decisions.set_aside or decisions.report.cancelled:
        weight[:] = -_ACTED
    weight[decisions.action == Action.PREPARE] = _ACTED
    weight[decisions.action == Action.ALERT] = 2 * _ACTED
    return weight
