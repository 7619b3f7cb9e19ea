"""A site's `correction`, estimated from its own residuals. See docs/accuracy.md."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from math import isnan, log10
from typing import NamedTuple

from forecasts.methods.forecaster import Forecaster
from forecasts.methods.hypocentre import INTENSITY_PER_DECADE
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode, Report, ReportType, Source

#: The estimate is shrunk as if this many more earthquakes had shown no residual.
PRIOR_EVENTS = 3
#: Shaking under 1 is never reported, so weaker forecasts would leave only their positive residuals.
MIN_FORECAST = 2.0
#: A larger residual tells of a wrong source, not of the site's ground.
MAX_RESIDUAL = 1.5
#: The middle of each class, by rank, as an instrumental intensity.
CLASS_MIDDLES = (0.0, 1.0, 2.0, 3.0, 4.0, 4.75, 5.25, 5.75, 6.25, 6.75)


class Suggestion(NamedTuple):
    correction: float
    events: int
    mean_residual: float


def suggest(pairs: Iterable[tuple[float, float]]) -> Suggestion | None:
    """From an uncorrected forecast and an observed value for each earthquake. None if none is of use."""
    residuals = [
        min(max(observed - forecast, -MAX_RESIDUAL), MAX_RESIDUAL)
        for forecast, observed in pairs
        if forecast >= MIN_FORECAST
    ]
    if not residuals:
        return None
    total, count = sum(residuals), len(residuals)
    return Suggestion(round(total / (count + PRIOR_EVENTS), 2) + 0.0, count, total / count)


def ground_term(site: SiteSpec) -> float:
    """What the site's amplification adds to a forecast, without its correction."""
    return INTENSITY_PER_DECADE * log10(site.amplification)


def bare_forecasts(source: Source, sites: Sequence[SiteSpec]) -> list[float | None]:
    """The hypocentre method's values with neither ground term nor correction."""
    bare = [SiteSpec(site.code, "", site.latitude, site.longitude, arv400=1.0) for site in sites]
    report = Report(ReportType.FORECAST, Mode.REAL, datetime.fromtimestamp(0, UTC), "", "", source=source)
    values = Forecaster(bare, Reference()).forecast(report).value.tolist()
    return [None if isnan(value) else value for value in values]
