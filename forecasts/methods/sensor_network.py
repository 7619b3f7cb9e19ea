"""Makes a real-time report of each reading from the company's own seismometers."""

from collections import deque
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from forecasts.methods.hypocentre import site_terms
from forecasts.methods.plum import BEDROCK_TO_400, RADIUS_KM
from forecasts.methods.positions import Positions, position_of
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.intensity import classify, rank_of
from receivers.reports import JST, Accuracy, Mode, Report, ReportType, Station

#: Two sensors bear each other out when both are this near and have felt this much within this time.
NEIGHBOUR_KM, CONVINCING, RECENT_S = 2 * RADIUS_KM, rank_of("2"), 30
#: Shaking after such a pause, or so long after the start, is another event, which can alert again.
EPISODE_GAP_S, EPISODE_S = 60, 180
#: JMA bears out a sensor this near to an epicentre that it has reported within this time.
EPICENTRE_KM, REPORTED_S = 300, 120


def reading_report(sensor_id: int, site: SiteSpec, intensity: float, measured_at: datetime) -> Report:
    """One sensor's surface intensity, taken down to bedrock like JMA's, so that its own site gets it back."""
    bedrock = intensity - float(site_terms([site], BEDROCK_TO_400)[0])
    station = Station(
        f"sensor-{sensor_id}",
        intensity=classify(intensity),
        value=round(bedrock + 0.001, 3),  # So that rounding never lowers the class.
        latitude=site.latitude,
        longitude=site.longitude,
    )
    return Report(
        ReportType.REALTIME, Mode.REAL, measured_at, native.FORMAT, native.SENSOR, stations=(station,)
    )


class _Heard(NamedTuple):
    at: float
    position: tuple[float, float]
    event_id: str
    station: Station | None = None
    #: Of a reading's event.
    began_at: float | None = None


class SensorNetwork:
    """Sees every report. From the same reports, every server process reaches the same events."""

    def __init__(self) -> None:
        self._earthquakes: dict[str, _Heard] = {}
        self._cancelled: deque[str] = deque(maxlen=100)
        self._readings: dict[str | None, _Heard] = {}

    def adapt(self, report: Report, now: float) -> Report:
        if report.mode is not Mode.REAL or not report.is_early_warning:
            return report
        if report.format != native.FORMAT:
            self._note_earthquake(report, now)
            return report
        position = position_of(report.stations[0]) if report.stations else None
        return self._join(report, report.stations[0], position, now) if position else report

    def _note_earthquake(self, report: Report, now: float) -> None:
        event_id, position = report.event_id or "", position_of(report.source)
        self._earthquakes = {key: one for key, one in self._earthquakes.items() if now - one.at <= REPORTED_S}
        sound = report.warns or report.accuracy is Accuracy.MULTI_STATION
        if report.cancelled:
            # Or a reading would join an event that can never alert again.
            self._cancelled.append(event_id)
            self._earthquakes.pop(event_id, None)
            self._readings = {key: one for key, one in self._readings.items() if one.event_id != event_id}
        elif position and sound and event_id not in self._cancelled:
            self._earthquakes[event_id] = _Heard(min(report.issued_at.timestamp(), now), position, event_id)

    def _join(self, report: Report, station: Station, position: tuple[float, float], now: float) -> Report:
        at = report.issued_at.timestamp()
        self._readings = {key: one for key, one in self._readings.items() if now - one.at <= EPISODE_GAP_S}
        earthquakes = [one for one in self._earthquakes.values() if abs(at - one.at) <= REPORTED_S]
        reported = _near(position, earthquakes, EPICENTRE_KM)
        nearby = _near(position, list(self._readings.values()), NEIGHBOUR_KM)
        own_id = f"S{report.issued_at.astimezone(JST):%Y%m%d%H%M%S}-{(station.code or '')[-40:]}"
        running = [one for one in nearby if at - (one.began_at or at) <= EPISODE_S]
        latest = max(reported or running, key=lambda one: one.at, default=None)
        event_id, began_at = (latest.event_id, latest.began_at or latest.at) if latest else (own_id, at)

        others = [one.station for one in nearby if one.station and abs(at - one.at) <= RECENT_S]
        stations = (station, *(other for other in others if other.code != station.code))
        self._readings[station.code] = _Heard(at, position, event_id, station, began_at)
        borne_out = reported or sum(rank_of(one.intensity) >= CONVINCING for one in stations) >= 2
        accuracy = Accuracy.MULTI_STATION if borne_out else Accuracy.SINGLE_STATION
        return replace(report, event_id=event_id, serial=None, stations=stations, accuracy=accuracy)


def _near(position: tuple[float, float], heard: list[_Heard], radius_km: float) -> list[_Heard]:
    places = Positions([one.position[0] for one in heard], [one.position[1] for one in heard])
    return [heard[index] for index in places.within(*position, radius_km)]
