"""Where the feeds meet the reference data."""

from collections.abc import Callable, Iterable, Sequence

from django.db import connection

from forecasts.models import AreaName
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.saving import save_stations
from forecasts.reference.store import REFERENCE_MODELS, listed_areas
from forecasts.sites.spec import SiteSpec
from receivers.feeds.line import StationRow
from receivers.feeds.manager import FeedManager
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section


def store_stations(realtime: bool, rows: Sequence[StationRow], source: str) -> None:
    kind = Kind.REALTIME_STATIONS if realtime else Kind.INTENSITY_STATIONS
    stations = (StationSpec(*row) for row in rows)
    try:
        save_stations(kind, [station for station in stations if not station.fault(kind)], source)
    finally:
        connection.close()


def named_areas_section(feeds: FeedManager, sites: Callable[[], Iterable[SiteSpec]]) -> Section[set[str]]:
    def load() -> list[str]:
        return sorted({*listed_areas(), *AreaName.objects.values_list("code", flat=True)})

    def apply(named: set[str]) -> None:
        feeds.sites_without_area_name = lambda: sum(
            1 for site in sites() if site.area_code and site.area_code not in named
        )

    return Section("named-areas", REFERENCE_MODELS, load, set, apply, Level.DEGRADED)
