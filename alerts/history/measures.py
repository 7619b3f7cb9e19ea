"""What is counted of outcomes, and the figures that follow. See docs/accuracy.md."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from django.db.models import Count, F, IntegerField, Q, Sum
from django.db.models.functions import Cast, Coalesce

from alerts.history.verdicts import Verdict
from forecasts.observations.matching import Basis
from receivers.intensity import rank_of

#: Forecast less observed, in classes. The ends take in everything beyond them.
ERRORS = range(-3, 4)
#: Where each band of lead times starts, after the band of those with none to spare.
LEAD_STARTS_S = (0, 5, 10, 20, 30, 60)
SHOWN_WITHIN_S = 1
_SCORED_FROM = rank_of("4")

# A lower bound is not a class to compare.
_PAIRED = Q(forecast__isnull=False, observed__isnull=False, forecast_or_more=False, observed_or_more=False)
_SCORED = _PAIRED & (Q(forecast__gte=_SCORED_FROM) | Q(observed__gte=_SCORED_FROM))
_LEADS = [
    Q(lead_s__lt=LEAD_STARTS_S[0]),
    *(Q(lead_s__gte=start, lead_s__lt=end) for start, end in pairwise(LEAD_STARTS_S)),
    Q(lead_s__gte=LEAD_STARTS_S[-1]),
]


def _count(where: Q) -> Count:
    return Count("verdict", filter=where)


def _off_by(error: int) -> Q:
    lookup = "lte" if error == ERRORS[0] else "gte" if error == ERRORS[-1] else "exact"
    return Q(**{f"forecast__{lookup}": F("observed") + error})


#: Tallies are stored in this order, so after a change the comparison must be rebuilt.
MEASURES: dict[str, Any] = {
    "alerts": _count(Q(alerted_at__isnull=False)),
    "confirmed": _count(Q(shown_s__isnull=False)),
    "prompt": _count(Q(shown_s__lte=SHOWN_WITHIN_S)),
    "lead_total_ds": Coalesce(Sum(Cast(F("lead_s") * 10, IntegerField())), 0),
    "by_area": _count(_PAIRED & Q(basis=Basis.AREA)),
    **{verdict.value: _count(Q(verdict=verdict)) for verdict in Verdict},
    **{f"lead{band}": _count(where) for band, where in enumerate(_LEADS)},
    **{f"error{place}": _count(_PAIRED & _off_by(error)) for place, error in enumerate(ERRORS)},
    **{f"scored{place}": _count(_SCORED & _off_by(error)) for place, error in enumerate(ERRORS)},
    "imported_alerts": _count(Q(alerted_at__isnull=False, event__imported=True)),
}


def stored(measure: str) -> str:
    """The look-up of a measure in a Tally."""
    return f"counts__{list(MEASURES).index(measure)}"


#: The same measures, added up from tallies.
SUMMED = {measure: Sum(stored(measure), default=0) for measure in MEASURES}


class Figures:
    """A share is a percentage, and None when there is nothing to take it of."""

    def __init__(self, counts: Mapping[str, int] | None = None) -> None:
        self.counts = counts = counts or dict.fromkeys(MEASURES, 0)

        self.errors = [counts[f"error{place}"] for place in range(len(ERRORS))]
        self.pairs = sum(self.errors)
        self.exact = _share(_within(0, self.errors), self.pairs)
        self.within_one = _share(_within(1, self.errors), self.pairs)

        self.scored_errors = [counts[f"scored{place}"] for place in range(len(ERRORS))]
        self.scored = sum(self.scored_errors)
        self.jma_score = _share(_within(1, self.scored_errors), self.scored)

        self.leads = leads = [counts[f"lead{band}"] for band in range(len(_LEADS))]
        self.mean_lead_s = round(counts["lead_total_ds"] / 10 / sum(leads), 1) if any(leads) else None

        self.imported_alerts = counts["imported_alerts"]
        # No display was ever sent an imported one.
        live_alerts = counts["alerts"] - self.imported_alerts
        self.shown_promptly = _share(counts["prompt"], live_alerts)
        self.unconfirmed = live_alerts - counts["confirmed"]


def _within(classes: int, counts: list[int]) -> int:
    return sum(count for error, count in zip(ERRORS, counts, strict=True) if abs(error) <= classes)


def _share(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None
