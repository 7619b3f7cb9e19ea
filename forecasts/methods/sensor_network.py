"""Makes a real-time report of each reading from the company's own seismometers. See docs/sensors.md."""

from collections import defaultdict, deque
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.hypocentre import site_terms
from forecasts.methods.plum import BEDROCK_TO_400, RADIUS_KM
from forecasts.methods.positions import Positions, position_of
from forecasts.methods.sensor_bounds import (
    SETTLED_S,
    SLOWEST_KM_PER_S,
    largest_difference,
    onset_window,
    strongest_from,
)
from forecasts.methods.sensor_trace import Onsets, Sample, Trace
from forecasts.sites.spec import SiteSpec
from receivers.formats import native
from receivers.intensity import classify, rank_of
from receivers.reports import JST, Accuracy, Dispatch, Mode, Report, ReportType, Source, Station

#: Two sensors can bear each other out when both are this near and have felt this much within this time.
NEIGHBOUR_KM, CONVINCING, RECENT_S = 2 * RADIUS_KM, rank_of("2"), 30
#: Shaking after such a pause, or so long after the start, is another event, which can alert again.
EPISODE_GAP_S, EPISODE_S = 60, 180
#: JMA can bear out a sensor this near to an epicentre that it has reported within this time.
EPICENTRE_KM, REPORTED_S = 300, 120
SILENT_AFTER_S = 300

_NO_SITE = Dispatch(sites=frozenset())

Position = tuple[float, float]


def reading_report(sensor_id: int, site: SiteSpec, intensity: float, measured_at: datetime) -> Report:
    """One sensor's surface intensity, taken down to bedrock like JMA's, so that its own site gets it back."""
    bedrock = intensity - float(site_terms([site], BEDROCK_TO_400)[0])
    station = Station(
        _code_of(sensor_id),
        intensity=classify(intensity),
        value=round(bedrock + 0.001, 3),  # So that rounding never lowers the class.
        latitude=site.latitude,
        longitude=site.longitude,
    )
    return Report(
        ReportType.REALTIME, Mode.REAL, measured_at, native.FORMAT, native.SENSOR, stations=(station,)
    )


class _Earthquake(NamedTuple):
    event_id: str
    at: float
    position: Position
    source: Source
    origin: float
    reach_km: float
    first_at: float
    final: bool


class _Reading(NamedTuple):
    sample: Sample
    position: Position
    station: Station
    onsets: Onsets
    stuck: bool
    borne_out: bool = False
    event_id: str = ""
    #: Of its event.
    began_at: float = 0


class SensorNetwork:
    """Sees every report. From the same reports, every server process reaches the same events.

    A reading stays the first station of its report, so that the journal's reports bring all of this back.
    """

    def __init__(self) -> None:
        self._earthquakes: dict[str, _Earthquake] = {}
        self._cancelled: deque[str] = deque(maxlen=100)
        self._readings: dict[str | None, _Reading] = {}
        self._traces: defaultdict[str | None, Trace] = defaultdict(Trace)

    def adapt(self, report: Report, now: float, shift_s: float = 0) -> Report:
        """`shift_s` is how far our clock, which gives `now`, is ahead of the report's."""
        if report.mode is not Mode.REAL or not report.is_early_warning:
            return report
        if report.format != native.FORMAT:
            self._note_earthquake(report, now, shift_s)
            return report
        station = report.stations[0] if report.stations else None
        if not station or station.value is None or not (position := position_of(station)):
            return report
        trace = self._traces[station.code]
        sample = Sample(report.issued_at.timestamp() + shift_s, station.value, rank_of(station.intensity))
        trace.add(sample)
        own_id = f"S{report.issued_at.astimezone(JST):%Y%m%d%H%M%S}-{(station.code or '')[-40:]}"
        report = replace(report, serial=None, stations=(station,), accuracy=Accuracy.SINGLE_STATION)
        if not sample.rank:
            return replace(report, event_id=trace.event_id or own_id, dispatch=_NO_SITE)
        reading = _Reading(sample, position, station, trace.onsets(sample), trace.is_stuck(), event_id=own_id)
        report = self._join(report, reading, now)
        trace.event_id = report.event_id
        return report

    def is_stuck(self, sensor_id: int, now: float) -> bool:
        trace = self._traces[_code_of(sensor_id)]
        return trace.latest is not None and now - trace.latest.at <= SILENT_AFTER_S and trace.is_stuck()

    def was_shaking(self, sensor_id: int, at: float) -> bool:
        """Whether a quiet reading of this time would be news."""
        latest = self._traces[_code_of(sensor_id)].latest
        return latest is not None and latest.rank > 0 and latest.at <= at

    def _note_earthquake(self, report: Report, now: float, shift_s: float) -> None:
        event_id, source = report.event_id or "", report.source
        self._earthquakes = {key: one for key, one in self._earthquakes.items() if now - one.at <= REPORTED_S}
        if report.cancelled:
            # Or a reading would join an event that can never alert again.
            self._cancelled.append(event_id)
            self._earthquakes.pop(event_id, None)
            self._readings = {key: one for key, one in self._readings.items() if one.event_id != event_id}
            return
        position, reach_km = position_of(source), _reach_km(report)
        if not (source and position and reach_km) or event_id in self._cancelled:
            return
        # By our own clock, should that be behind JMA's.
        at = min(report.issued_at.timestamp() + shift_s, now)
        origin = at - (report.issued_at - (source.origin_time or report.issued_at)).total_seconds()
        new = _Earthquake(event_id, at, position, source, origin, reach_km, at, report.final)
        old = self._earthquakes.get(event_id, new)
        self._earthquakes[event_id] = (new if at >= old.at else old)._replace(
            origin=min(origin, old.origin),
            reach_km=max(reach_km, old.reach_km),
            first_at=min(at, old.first_at),
        )

    def _join(self, report: Report, reading: _Reading, now: float) -> Report:
        at, code = reading.sample.at, reading.station.code
        self._readings = {
            key: one for key, one in self._readings.items() if now - one.sample.at <= EPISODE_GAP_S
        }
        own = self._readings.get(code)
        neighbours = [] if reading.stuck else self._neighbours(reading)
        timely, causes = ([], []) if reading.stuck else self._earthquakes_behind(reading)
        borne_out = bool(causes) or any(_bears_out(one, reading, km) for one, km in neighbours)

        nearby = [one for one, _ in neighbours] + ([own] if own else [])
        running = [one for one in nearby if at - one.began_at <= EPISODE_S]
        event_id, began_at = reading.event_id, at
        if borne_out and timely:
            earthquake = max(causes or timely, key=lambda one: one.at)
            event_id, began_at = earthquake.event_id, earthquake.at
        elif running:
            # What nothing bears out keeps to its own event, or it could act again in a neighbour's.
            latest = max(running, key=lambda one: (one is own and not borne_out, one.sample.at))
            event_id, began_at = latest.event_id, latest.began_at
        reading = reading._replace(borne_out=borne_out, event_id=event_id, began_at=began_at)
        if not own or own.sample.at <= at:
            self._readings[code] = reading

        if not borne_out:
            return replace(report, event_id=event_id, dispatch=_NO_SITE if reading.stuck else None)
        others = [
            one.station
            for one, km in neighbours
            if abs(at - one.sample.at) <= RECENT_S and (one.borne_out or _bears_out(reading, one, km))
        ]
        stations = (reading.station, *others)
        return replace(report, event_id=event_id, stations=stations, accuracy=Accuracy.MULTI_STATION)

    def _neighbours(self, reading: _Reading) -> list[tuple[_Reading, float]]:
        """The latest reading of each sound sensor nearby, with its distance."""
        others = [one for key, one in self._readings.items() if key != reading.station.code and not one.stuck]
        distances = _distances_km(reading.position, [one.position for one in others])
        return [(others[index], distances[index]) for index in np.flatnonzero(distances <= NEIGHBOUR_KM)]

    def _earthquakes_behind(self, reading: _Reading) -> tuple[list[_Earthquake], list[_Earthquake]]:
        """Those whose waves were due when it began to shake, and those of them that can shake it so hard."""
        timely, causes = [], []
        for earthquake in self._earthquakes.values():
            distance = _distances_km(reading.position, [earthquake.position])
            if abs(reading.sample.at - earthquake.at) > REPORTED_S or distance[0] > earthquake.reach_km:
                continue
            earliest, latest = (earthquake.origin + s for s in onset_window(earthquake.source, distance[0]))
            if reading.onsets.level >= earliest and reading.onsets.shaking <= latest:
                timely.append(earthquake)
                settled = earthquake.final or earthquake.at - earthquake.first_at >= SETTLED_S
                if reading.sample.value <= strongest_from(earthquake.source, distance, settled)[0]:
                    causes.append(earthquake)
        return timely, causes


def _reach_km(report: Report) -> float:
    if report.warns or report.accuracy is Accuracy.MULTI_STATION or any(area.plum for area in report.areas):
        return EPICENTRE_KM
    # One of JMA's stations has measured strong shaking, so it is as good as a neighbour.
    shaken = report.accuracy is Accuracy.LEVEL or (report.source is not None and report.source.assumed)
    return NEIGHBOUR_KM if shaken else 0


def _bears_out(witness: _Reading, reading: _Reading, distance_km: float) -> bool:
    if witness.sample.rank < CONVINCING or abs(reading.sample.at - witness.sample.at) > RECENT_S:
        return False
    if reading.sample.rank < CONVINCING:
        return witness.borne_out
    # A second peak may come to one long after the other's, and an aftershock to both while one still shakes.
    apart_s = min(
        abs(reading.onsets.felt - witness.onsets.felt), abs(reading.onsets.level - witness.onsets.level)
    )
    in_step = apart_s <= RECENT_S + distance_km / SLOWEST_KM_PER_S
    return in_step and reading.sample.value - witness.sample.value <= largest_difference(distance_km)


def _distances_km(position: Position, others: list[Position]) -> NDArray[np.float64]:
    return Positions([one[0] for one in others], [one[1] for one in others]).distances_km(*position)


def _code_of(sensor_id: int) -> str:
    return f"sensor-{sensor_id}"
