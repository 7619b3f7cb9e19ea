"""Corrections suggested by the sites' own outcomes."""

from collections import defaultdict
from collections.abc import Sequence

from alerts.models import SiteOutcome
from forecasts.observations.corrections import CLASS_MIDDLES, Suggestion, ground_term, suggest
from forecasts.observations.matching import AT_THE_SITE
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode

#: About 1 km. What was observed before a site moved further than this says nothing of it now.
_SAME_PLACE_DEGREES = 0.01


def suggestions_for(sites: Sequence[SiteSpec]) -> dict[str, Suggestion]:
    """By code, for those of the sites in force that have any. Each is for the site's ground of today."""
    by_id = {site.id: site for site in sites if site.basis == "site"}
    outcomes = SiteOutcome.objects.filter(
        site__in=[key for key in by_id if key],
        mode=Mode.REAL,
        basis__in=AT_THE_SITE,
        observed_or_more=False,
        event__cancelled=False,
    )
    columns = ("site_id", "latitude", "longitude", "bare_forecast", "observed", "observed_value")
    pairs = defaultdict(list)
    for site_id, latitude, longitude, bare, rank, value in outcomes.values_list(*columns):
        site = by_id[site_id]
        moved = max(abs(latitude - site.latitude), abs(longitude - site.longitude)) > _SAME_PLACE_DEGREES
        if bare is not None and rank is not None and not moved:
            pairs[site.code].append(
                (bare + ground_term(site), CLASS_MIDDLES[rank] if value is None else value)
            )
    return {code: suggestion for code, found in pairs.items() if (suggestion := suggest(found))}
