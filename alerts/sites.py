from collections.abc import Sequence
from dataclasses import replace

from alerts.models import Installation
from forecasts.models.sites import SiteQuerySet
from forecasts.reference.store import complete
from forecasts.sites.spec import SiteSpec


def sites_in_force(sites: SiteQuerySet) -> list[SiteSpec]:
    return in_force(sites.specs())


def in_force(entered: Sequence[SiteSpec]) -> list[SiteSpec]:
    """The sites as the rules get them: completed from the reference data and the installation's settings."""
    specs = complete(entered)
    return relaying_area_values(specs) if Installation.current().relay_area_values else specs


def relaying_area_values(sites: Sequence[SiteSpec]) -> list[SiteSpec]:
    return [replace(site, basis="area") for site in sites]
