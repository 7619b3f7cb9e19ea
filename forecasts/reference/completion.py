"""Fills in what follows from a site's position. What was entered for the site always stands."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from forecasts.reference.outlines import Position
from forecasts.sites.spec import SiteSpec


def completed(
    sites: Sequence[SiteSpec],
    areas_at: Callable[[Sequence[Position]], Sequence[str]],
    amplification_at: Callable[[Sequence[Position]], Sequence[float | None]],
) -> list[SiteSpec]:
    """A look-up that no site needs is not made."""
    found: list[dict[str, Any]] = [{} for _ in sites]
    for name, look_up, places in (
        ("area_code", areas_at, [n for n, site in enumerate(sites) if not site.area_code]),
        ("arv400", amplification_at, [n for n, site in enumerate(sites) if site.amplification_assumed]),
    ):
        values = look_up([(sites[n].latitude, sites[n].longitude) for n in places]) if places else ()
        for place, value in zip(places, values, strict=True):
            if value:
                found[place][name] = value
    return [replace(site, **values) if values else site for site, values in zip(sites, found, strict=True)]
