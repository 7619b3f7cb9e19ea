import random

import numpy as np
from pytest import approx

from forecasts.methods.positions import Positions
from forecasts.methods.reference import Reference
from forecasts.methods.result import Method
from receivers.reports import Area, ReportType, Station
from tests.forecasts.methods.made_up import (
    ASSUMED,
    ISSUED_S,
    after_origin,
    at,
    classes,
    forecast,
    site,
    source,
)

#: What ground of ARV400 1.0 adds to a station's bedrock value.
GAIN = 0.337
REFERENCE = Reference(realtime_stations={"A": (site(100).latitude, 139), "B": (site(120).latitude, 139)})


def realtime(*sites, source=ASSUMED, **fields):
    return forecast(*sites, reference=REFERENCE, type=ReportType.REALTIME, source=source, **fields)


def plum_area(intensity, seconds):
    return (Area("332", intensity_from=intensity, plum=True, arrival=at(seconds)),)


def test_the_largest_value_within_30_km_counts():
    stations = (Station("A", value=4.4), Station("B", value=3.0))
    result = realtime(
        site(69.9), site(70.1), site(110), site(131), site(100, correction=1), stations=stations
    )
    assert result.value == approx(np.array([np.nan, 4.4, 4.4, 3.0, 5.4]) + GAIN, abs=0.001, nan_ok=True)
    assert result.method.tolist() == [Method.NONE] + [Method.PLUM] * 4
    assert set(after_origin(result.arrival)) == {None}
    assert set(after_origin(result.onset)) == {ISSUED_S}
    assert not result.nothing_to_compute_from


def test_it_agrees_with_trying_every_pair():
    draw = random.Random(1).uniform
    sites = [site(latitude=draw(34, 37), longitude=draw(137, 140)) for _ in range(300)]
    stations = [
        Station(None, value=draw(-1, 6), latitude=draw(34, 37), longitude=draw(137, 140)) for _ in range(40)
    ]
    positions = Positions([s.latitude for s in stations], [s.longitude for s in stations])
    values = np.array([station.value for station in stations])
    expected = [
        max(values[positions.distances_km(s.latitude, s.longitude) <= 30], default=np.nan) for s in sites
    ]
    result = realtime(*sites, stations=tuple(stations))
    assert result.value - GAIN == approx(expected, abs=0.001, nan_ok=True)


def test_an_unlisted_station_gives_nothing_to_compute_from():
    result = realtime(stations=(Station("unlisted", value=6.0),))
    assert classes(result) == [None] and result.nothing_to_compute_from


def test_a_station_with_only_a_class_counts_from_its_start():
    assert realtime(stations=(Station("A", intensity="5+"),)).value == approx([5.0 + GAIN], abs=0.001)


def test_observed_intensities_are_no_forecast():
    result = forecast(reference=REFERENCE, type=ReportType.OBSERVED, stations=(Station("A", intensity="5+"),))
    assert classes(result) == [None]


def test_plum_works_at_any_depth():
    assert classes(realtime(source=source(depth_km=400), stations=(Station("A", value=4.0),))) == ["4"]


def test_jma_plum_gives_the_areas_class_and_no_countdown():
    result = forecast(site(), site(area_code="361"), source=ASSUMED, areas=plum_area("4", 3))
    assert classes(result) == ["4", None]
    assert (result.method[0], result.or_more[0], result.arrived[0]) == (Method.PLUM, True, False)
    assert np.isnan([result.value, result.arrival]).all()
    assert after_origin(result.onset) == [3, ISSUED_S]


def test_a_higher_plum_class_takes_away_the_value_and_the_arrival():
    result = forecast(areas=plum_area("5-", 3))
    assert (classes(result), result.method[0], after_origin(result.onset)) == (["5-"], Method.PLUM, [3])
    assert np.isnan([result.value, result.arrival]).all()


def test_on_a_tie_the_hypocentre_wins_and_the_onset_is_the_latest():
    for plum_s, onset_s in ((3, 29), (90, 90)):
        result = forecast(areas=plum_area("3", plum_s))
        assert (result.method[0], result.or_more[0]) == (Method.HYPOCENTRE, False)
        assert after_origin(result.arrival) == approx([29], abs=0.2)
        assert after_origin(result.onset) == approx([onset_s], abs=0.2)
    result = realtime(source=source(), issued_at=at(100), stations=(Station("A", value=3.1),))
    assert (result.value[0], after_origin(result.onset)) == (approx(3.39, abs=0.01), [100])


def test_a_lower_estimate_does_not_move_the_onset():
    assert after_origin(forecast(areas=plum_area("2", 90)).onset) == approx([29], abs=0.2)


def test_a_sensor_addresses_only_the_computing_sites_near_it():
    sensor = Station("A", value=4.0, latitude=35.0, longitude=139.0)
    sites = site(10), site(10, basis="area"), site(100)
    result = realtime(*sites, source=None, product="sensor", stations=(sensor,))
    assert result.addressed.tolist() == [True, False, False]
    assert classes(result) == ["4", None, None]
    assert not realtime(*sites, source=None, product="sensor").addressed.any()
