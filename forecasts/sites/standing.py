"""Each site beside what follows from its position, and what it still lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

from forecasts.reference.gaps import Gap, gaps_of
from forecasts.reference.store import complete, listed_areas
from forecasts.sites.spec import SiteSpec


@dataclass(frozen=True)
class Standing:
    entered: SiteSpec
    effective: SiteSpec
    area_name: str
    gaps: list[Gap]


def standings(sites: Sequence[SiteSpec]) -> list[Standing]:
    areas = listed_areas()
    return [
        Standing(entered, effective, areas.get(effective.area_code, ""), gaps_of(effective, areas))
        for entered, effective in zip(sites, complete(sites), strict=True)
    ]
