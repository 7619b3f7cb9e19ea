"""The stored stations, for comparing a forecast with what was observed."""

from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

from forecasts.methods.positions import Positions
from forecasts.models import ListedStation
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.sites.spec import SiteSpec


class Nearest(NamedTuple):
    station: StationSpec
    distance_km: float


def listed_stations(kind: Kind = Kind.INTENSITY_STATIONS) -> list[StationSpec]:
    """Match a station that has no code by `forecasts.methods.areas.name_key` of its name."""
    rows = ListedStation.objects.filter(kind=kind).order_by("id")
    return [StationSpec(*row) for row in rows.values_list(*(field.name for field in fields(StationSpec)))]


def nearest_stations(
    sites: Sequence[SiteSpec], among: Sequence[StationSpec] | None = None
) -> list[Nearest | None]:
    """Each site's nearest station, by default of the intensity stations in use. None if there are none."""
    stations = listed_stations() if among is None else among
    if not stations:
        return [None] * len(sites)
    positions = Positions([each.latitude for each in stations], [each.longitude for each in stations])
    found = (positions.nearest(site.latitude, site.longitude) for site in sites)
    return [Nearest(stations[index], distance_km) for index, distance_km in found]
