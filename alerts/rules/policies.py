"""Every site's settings as arrays, so that a rule is one expression for the whole fleet."""

from collections.abc import Sequence
from datetime import datetime
from math import inf, nan

import numpy as np

from alerts.rules.profiles import behaviour_of
from forecasts.sites.spec import SiteSpec
from receivers.intensity import rank_of
from receivers.reports import Mode


class Policies:
    def __init__(self, sites: Sequence[SiteSpec]) -> None:
        self.count = len(sites)
        self.min_intensity = np.array([rank_of(site.min_intensity) for site in sites], np.int8)
        # NaN is "not set": no comparison with it holds.
        self.min_long_period_class = _floats([site.min_long_period_class for site in sites])
        self.min_magnitude = _floats([site.min_magnitude for site in sites])
        self.max_distance_km = _floats([site.max_distance_km for site in sites])
        self.needs_magnitude_too = np.array([site.magnitude_rule == "and" for site in sites], bool)
        self.hold_s = _floats([site.hold_s for site in sites])
        self.late_limit_s = _floats([site.late_limit_s for site in sites])
        self.accepts_until = {
            Mode.REAL: np.full(self.count, inf),
            Mode.TEST: _floats([_until(site.accept_test, site.accept_test_until) for site in sites]),
            Mode.TRAINING: _floats(
                [_until(site.accept_training, site.accept_training_until) for site in sites]
            ),
        }

        behaviours = [behaviour_of(site) for site in sites]
        trigger = np.array([behaviour.trigger for behaviour in behaviours], str)
        self.on_threshold = np.isin(trigger, ["threshold", "threshold_or_warning"])
        self.on_threshold_during_warning = trigger == "threshold_during_warning"
        self.on_warning = np.isin(trigger, ["warning", "threshold_or_warning"])

        low_accuracy = np.array([behaviour.low_accuracy for behaviour in behaviours], str)
        self.alerts_on_low_accuracy = (low_accuracy == "alert") & (trigger != "warning")
        self.prepares_on_low_accuracy = (low_accuracy != "ignore") & ~self.alerts_on_low_accuracy

        updates = np.array([behaviour.updates for behaviour in behaviours], str)
        self.updates_on_rise = updates != "never"
        self.updates_on_earlier = updates == "rise_or_earlier"


def _floats(values: Sequence[float | None]) -> np.ndarray:
    return np.array([nan if value is None else value for value in values], np.float64)


def _until(opted_in: bool, expiry: datetime | None) -> float:
    if not opted_in:
        return -inf
    return expiry.timestamp() if expiry else inf
