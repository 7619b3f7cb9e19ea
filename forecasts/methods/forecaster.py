"""Forecasts one report for all sites at once. See docs/forecast.md."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.areas import AreaMethod
from forecasts.methods.estimate import Estimate, Mask
from forecasts.methods.hypocentre import Hypocentre, HypocentreMethod
from forecasts.methods.plum import PlumMethod
from forecasts.methods.positions import Positions, position_of
from forecasts.methods.reference import Reference
from forecasts.methods.result import Forecast, Method
from forecasts.sites.spec import SiteSpec
from receivers.formats.native import SENSOR
from receivers.intensity import UNKNOWN, rank_of
from receivers.reports import Dispatch, Report, Source


class Forecaster:
    """All that depends only on the sites is worked out here, once."""

    def __init__(self, sites: Sequence[SiteSpec], reference: Reference) -> None:
        self._count = len(sites)
        self._places = {site.code: place for place, site in enumerate(sites)}
        self._relays = np.array([site.basis == "area" for site in sites], bool)
        self._positions = Positions([site.latitude for site in sites], [site.longitude for site in sites])
        self._hypocentre = HypocentreMethod(sites, reference.travel_times)
        self._plum = PlumMethod(sites, self._positions, reference.realtime_stations)
        self._areas = AreaMethod(sites, reference.area_codes)

    def forecast(self, report: Report) -> Forecast:
        """Of a cancellation, or of a report that is no early warning, nothing is known."""
        self._areas.learn_names(report)
        issued = report.issued_at.timestamp()
        in_force = report.is_early_warning and not report.cancelled
        source, areas, stations = (
            (report.source, report.areas, report.stations) if in_force else (None, (), ())
        )
        addressed = self._addressed(report.dispatch)

        distance_km = self._distances_km(source)
        if hypocentre := Hypocentre.of(source):
            best = self._hypocentre.estimate(hypocentre, distance_km, issued)
        else:
            best = Estimate.unknown(self._count, issued)
        no_hypocentre = best.intensity == UNKNOWN

        if readings := self._plum.readings(stations):
            measured = self._plum.estimate(readings, issued)
            best.raise_to(measured)
        if report.product == SENSOR:
            addressed &= ~self._relays & (measured.intensity != UNKNOWN if readings else False)

        jma = self._areas.values(areas, issued)
        if jma.plum.any():
            best.raise_to(_only(jma.relayed, jma.plum, Method.PLUM))
        if areas and no_hypocentre.any():
            best.raise_to(_only(jma.relayed, no_hypocentre, Method.AREA))
        best.replace_with(jma.relayed, self._relays)

        dispatch = report.dispatch if in_force and report.dispatch and report.dispatch.intensity else None
        if dispatch:
            best.replace_with(_dispatched(dispatch, self._count, issued), addressed)
            long_period_class = dispatch.long_period_class
            jma.long_period_class[addressed] = UNKNOWN if long_period_class is None else long_period_class
            jma.long_period_or_more[addressed] = False
            jma.warning[addressed] = dispatch.warning

        return Forecast(
            intensity=best.intensity,
            or_more=best.or_more,
            value=best.value,
            method=best.method,
            arrival=best.arrival,
            arrived=best.arrived,
            onset=best.onset,
            long_period_class=jma.long_period_class,
            long_period_or_more=jma.long_period_or_more,
            warning=jma.warning,
            distance_km=distance_km,
            addressed=addressed,
            nothing_to_compute_from=not (hypocentre or areas or readings or dispatch),
            deep=hypocentre is not None and hypocentre.deep,
        )

    def _distances_km(self, source: Source | None) -> NDArray[np.float64]:
        position = position_of(source)
        return self._positions.distances_km(*position) if position else np.full(self._count, np.nan)

    def _addressed(self, dispatch: Dispatch | None) -> Mask:
        if dispatch is None or dispatch.sites is None:
            return np.ones(self._count, bool)
        addressed = np.zeros(self._count, bool)
        addressed[[self._places[code] for code in dispatch.sites if code in self._places]] = True
        return addressed


def _only(relayed: Estimate, where: Mask, method: Method) -> Estimate:
    """JMA's values for these sites alone."""
    return replace(
        relayed,
        intensity=np.where(where, relayed.intensity, np.int8(UNKNOWN)),
        method=np.full(len(where), method, np.int8),
    )


def _dispatched(dispatch: Dispatch, count: int, issued: float) -> Estimate:
    estimate = Estimate.unknown(count, issued)
    estimate.intensity[:] = rank_of(dispatch.intensity)
    estimate.method[:] = Method.HYPOCENTRE if dispatch.arrival else Method.PLUM
    if dispatch.arrival:
        estimate.arrival[:] = estimate.onset[:] = dispatch.arrival.timestamp()
    return estimate
