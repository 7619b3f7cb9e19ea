"""Observations from the database: the list of stations, the sites' own sensors, and staff."""

from collections.abc import Collection, Sequence

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from forecasts.models import ReferenceSet, SensorPeak, Site, StaffObservation
from forecasts.observations.matching import Basis, Gazetteer, Observation
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.stations import listed_stations
from forecasts.reference.store import complete, known_areas
from forecasts.sites.spec import SiteSpec
from receivers.intensity import classify, rank_of
from receivers.journal.archiving import lock_history


def load_gazetteer() -> Gazetteer:
    return Gazetteer(listed_stations(), known_areas(), _areas_by_outline)


def _areas_by_outline(stations: Sequence[StationSpec]) -> list[str]:
    places = [SiteSpec("", "", each.latitude, each.longitude, arv400=1.0) for each in stations]
    return [place.area_code for place in complete(places)]


def gazetteer_revision() -> str:
    """Changes whenever intensity stations or the outlines of sub-areas are loaded."""
    loaded = ReferenceSet.objects.filter(kind__in=(Kind.INTENSITY_STATIONS, Kind.OUTLINES)).order_by("kind")
    return "".join(revision.hex for revision in loaded.values_list("revision", flat=True))


def stations_revision() -> str:
    """Changes whenever a list of intensity stations is loaded; empty while there is none."""
    loaded = ReferenceSet.objects.filter(kind=Kind.INTENSITY_STATIONS).first()
    return str(loaded.revision) if loaded else ""


def own_observations(event_ids: Collection[str]) -> dict[int, Observation]:
    """By site id. A person overrides a sensor, which may have been knocked."""
    peaks = SensorPeak.objects.filter(event_id__in=event_ids).values_list("site").annotate(Max("value"))
    sensed = {site: Observation(Basis.SENSOR, rank_of(classify(peak)), value=peak) for site, peak in peaks}
    entries = StaffObservation.objects.filter(event_id__in=event_ids).order_by("id")
    latest = dict(entries.values_list("site", "intensity"))
    return sensed | {site: Observation(Basis.STAFF, rank_of(name)) for site, name in latest.items() if name}


def enter_observation(site: Site, event_id: str, intensity: str, note: str, author: str) -> None:
    with transaction.atomic():
        lock_history()
        StaffObservation.objects.create(
            site=site,
            event_id=event_id,
            intensity=intensity,
            note=note,
            author=author,
            entered_at=timezone.now(),
        )
