"""Reports of earthquakes that did not happen."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from alerts.drills.script import PRODUCT
from alerts.sites import sites_in_force
from forecasts.methods.forecaster import Forecaster
from forecasts.models import Site
from forecasts.reference.store import load_reference
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.formats.prefectures import prefecture_of
from receivers.intensity import INTENSITIES, Intensity, rank_of
from receivers.reports import JST, Accuracy, Area, Dispatch, Mode, Report, ReportType, Source

#: Any time would do: a script is moved to its drill's start.
ORIGIN = datetime(2000, 1, 1, tzinfo=JST)
NAME = "想定地震"
#: JMA warns when it expects this somewhere, and then names every sub-area from the second class up.
WARNS_FROM, LISTED_FROM = rank_of("5-"), rank_of("4")
WARNS_FROM_LONG_PERIOD_CLASS = 3


class Rupture(NamedTuple):
    latitude: float
    longitude: float
    depth_km: float
    #: For each report, the seconds since the origin and the magnitude.
    magnitudes: Sequence[tuple[float, float]]
    name: str = NAME


def at(seconds: float) -> datetime:
    return ORIGIN + timedelta(seconds=seconds)


def fixed(
    intensity: Intensity,
    arrival_s: float | None,
    *,
    after_s: float = 0,
    serial: int = 1,
    long_period_class: int | None = None,
    accuracy: Accuracy = Accuracy.MULTI_STATION,
) -> Report:
    """The same forecast at every site. With no arrival it is PLUM's "imminent"."""
    strong = rank_of(intensity) >= WARNS_FROM or (long_period_class or 0) >= WARNS_FROM_LONG_PERIOD_CLASS
    warning = strong and accuracy is Accuracy.MULTI_STATION
    arrival = None if arrival_s is None else at(arrival_s)
    return replace(
        _report(serial, after_s, Source(name=NAME)),
        accuracy=accuracy,
        max_intensity=intensity,
        warning_flag=warning,
        dispatch=Dispatch(None, intensity, arrival, long_period_class, warning),
    )


def from_rupture(rupture: Rupture) -> list[Report]:
    """With JMA's part, the values and warnings for sub-areas, made up from the fleet's own forecast."""
    fleet, reference = sites_in_force(Site.objects.active()), load_reference()
    places = [replace(site, basis="site", deep="ignore") for site in fleet if site.area_code]
    # The strongest shaking decides whether there is a warning, and no site may be there.
    epicentre = SiteSpec("", "", rupture.latitude, rupture.longitude)
    forecaster = Forecaster([*places, epicentre], reference)
    names = {code: name for name, code in reference.area_codes.items()}
    reports = []
    for serial, (after_s, magnitude) in enumerate(rupture.magnitudes, 1):
        source = Source(ORIGIN, rupture.name, *rupture[:3], magnitude)
        report = _report(serial, after_s, source)
        forecast = forecaster.forecast(report)
        warning = bool(forecast.intensity.max() >= WARNS_FROM)
        worst: dict[str, tuple[int, float]] = {}
        for place in np.flatnonzero(forecast.intensity[:-1] >= LISTED_FROM):
            rank, onset = int(forecast.intensity[place]), float(forecast.onset[place])
            highest, soonest = worst.get(code := places[place].area_code, (rank, onset))
            worst[code] = max(highest, rank), min(soonest, onset)
        areas = tuple(
            Area(
                code,
                names.get(code),
                INTENSITIES[rank],
                INTENSITIES[rank],
                warning=warning,
                arrival=datetime.fromtimestamp(onset, JST) if onset > report.issued_at.timestamp() else None,
                prefecture=prefecture_of(code),
            )
            for code, (rank, onset) in sorted(worst.items())
        )
        prefectures = dict.fromkeys(area.prefecture for area in areas if warning and area.prefecture)
        reports.append(
            replace(report, areas=areas, warning_flag=warning, warned_prefectures=tuple(prefectures))
        )
    return reports


def _report(serial: int, after_s: float, source: Source) -> Report:
    return Report(
        ReportType.FORECAST,
        Mode.TRAINING,
        at(after_s),
        native.FORMAT,
        PRODUCT,
        serial=serial,
        accuracy=Accuracy.MULTI_STATION,
        source=source,
    )
