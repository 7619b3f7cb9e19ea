"""Whether one report, taken by itself, calls for an alert at each site."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alerts.rules.decisions import Reason
from alerts.rules.policies import Policies
from forecasts.methods.result import Forecast
from receivers.formats.native import SENSOR
from receivers.intensity import UNKNOWN, rank_of
from receivers.reports import Accuracy, Report, ReportType

#: How far a report with nothing to compute from is taken to matter.
NEARBY_KM = 50

Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Triggers:
    low_accuracy: bool
    alert: Mask
    prepare: Mask
    #: The site takes this report seriously enough to update an alert with it.
    trusted: Mask
    long_period: Mask
    #: Why the site would act, or why not.
    reason: NDArray[np.int8]


def is_low_accuracy(report: Report) -> bool:
    if report.warns:
        return False
    if report.product == SENSOR:
        return report.accuracy is not Accuracy.MULTI_STATION
    if report.type is ReportType.REALTIME:
        return len(report.stations) < 2
    if report.accuracy is Accuracy.SINGLE_STATION:
        return not any(area.plum for area in report.areas)
    return report.accuracy is Accuracy.LEVEL


def evaluate_triggers(report: Report, forecast: Forecast, policies: Policies) -> Triggers:
    low_accuracy = is_low_accuracy(report)
    shaking = _meets_intensity_and_magnitude(report, forecast, policies)
    long_period = forecast.long_period_class >= policies.min_long_period_class
    near = np.zeros(policies.count, bool)
    if report.source and not report.source.assumed:
        near |= forecast.distance_km <= policies.max_distance_km
    if forecast.nothing_to_compute_from:
        near |= (forecast.distance_km <= NEARBY_KM) & (low_accuracy or _is_strong_somewhere(report, policies))
    met = shaking | long_period | near

    reason = np.full(policies.count, Reason.BELOW_THRESHOLD, np.int8)
    reason[forecast.intensity == UNKNOWN] = Reason.NO_FORECAST
    if low_accuracy:
        alert = met & policies.alerts_on_low_accuracy
        prepare = met & policies.prepares_on_low_accuracy
        reason[met] = Reason.LOW_ACCURACY_IGNORED
        reason[alert | prepare] = Reason.LOW_ACCURACY
        return Triggers(True, alert, prepare, policies.alerts_on_low_accuracy, long_period, reason)

    by_threshold = met & (policies.on_threshold | (policies.on_threshold_during_warning & report.warns))
    by_warning = forecast.warning & policies.on_warning
    reason[met] = Reason.NO_WARNING
    reason[by_warning] = Reason.WARNING
    reason[by_threshold & near] = Reason.DISTANCE
    reason[by_threshold & long_period] = Reason.LONG_PERIOD
    reason[by_threshold & shaking] = Reason.THRESHOLD
    nowhere = np.zeros(policies.count, bool)
    return Triggers(False, by_threshold | by_warning, nowhere, ~nowhere, long_period, reason)


def _is_strong_somewhere(report: Report, policies: Policies) -> Mask:
    """By what JMA says of the earthquake as a whole. A real-time report speaks only for its stations."""
    largest = None if report.source and report.source.assumed else report.max_intensity
    strong = (rank_of(largest) >= policies.min_intensity) | report.warns
    return strong & (report.type is not ReportType.REALTIME)


def _meets_intensity_and_magnitude(report: Report, forecast: Forecast, policies: Policies) -> Mask:
    strong = forecast.intensity >= policies.min_intensity
    magnitude = report.source.magnitude if report.source and not report.source.assumed else None
    if magnitude is None:
        # An unknown magnitude is not a small one, so "and" does not block.
        return strong
    too_small = magnitude < policies.min_magnitude
    large = magnitude >= policies.min_magnitude
    return np.where(policies.needs_magnitude_too, strong & ~too_small, strong | large)
