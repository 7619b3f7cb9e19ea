import numpy as np
import pytest
from pytest import approx

from forecasts.methods.estimate import Estimate
from forecasts.methods.positions import Positions
from forecasts.methods.result import Method
from receivers.intensity import CLASS_STARTS, classify
from receivers.reports import ReportType
from tests.forecasts.methods.made_up import ASSUMED, ISSUED_S, after_origin, classes, forecast, site, source


def test_intensity_falls_and_arrival_grows_with_distance():
    result = forecast(site(30), site(100), site(300))
    assert classes(result) == ["5-", "3", "2"]
    assert result.value[:2] == approx([4.61, 3.39], abs=0.01)
    assert after_origin(result.arrival) == approx([9.4, 29.05, 77.3], abs=0.2)
    assert after_origin(result.onset) == after_origin(result.arrival)
    assert set(result.method) == {Method.HYPOCENTRE}
    assert not result.nothing_to_compute_from and not result.deep and result.addressed.all()


def test_ground_and_correction():
    result = forecast(site(arv400=None), site(arv400=None, avs30=200), site(correction=0.3))
    assert result.value == approx([3.70, 3.83, 3.69], abs=0.01)


def test_sites_over_the_fault_all_count_as_3_km_from_it():
    result = forecast(site(0), site(40), source=source(magnitude=8))
    assert result.value[0] == result.value[1] == approx(6.15, abs=0.01)


def test_a_class_starts_exactly_at_its_bound():
    values = np.array([bound + step for bound in CLASS_STARTS for step in (-1e-9, 0)] + [-3, 9])
    assert classes(Estimate.computed(Method.PLUM, values, 0)) == [classify(value) for value in values]


@pytest.mark.parametrize(
    ("start", "end", "km"),
    [
        ((0, 130), (0, 140), 6378.137 * np.pi / 18),
        # The meridian's length from the equator is 3,320.113 km at 30° and 4,984.944 km at 45°.
        ((30, 139), (45, 139), 1664.831),
    ],
)
def test_distance_is_on_the_ellipsoid(start, end, km):
    assert Positions([end[0]], [end[1]]).distances_km(*start) == approx([km], abs=0.02)


def test_a_deep_source_counts_only_where_the_site_asks():
    result = forecast(site(), site(deep="use"), source=source(depth_km=160, magnitude=7))
    assert classes(result) == [None, "4"]
    assert after_origin(result.arrival) == [None, approx(44, abs=1)]
    assert after_origin(result.onset)[0] == ISSUED_S
    assert result.deep
    assert classes(forecast(source=source(depth_km=150, magnitude=7))) == ["4"]


def test_a_missing_depth_is_taken_as_10_km_but_0_is_a_depth():
    ten = forecast().value[0]
    assert forecast(source=source(depth_km=None)).value[0] == ten
    assert forecast(source=source(depth_km=0)).value[0] != ten


def test_no_origin_time_gives_intensity_but_no_arrival():
    result = forecast(source=source(origin_time=None))
    assert classes(result) == ["3"]
    assert (after_origin(result.arrival), after_origin(result.onset)) == ([None], [ISSUED_S])


def test_beyond_2000_km_arrival_is_unknown():
    result = forecast(site(-1990), site(-2020))
    assert after_origin(result.arrival) == [approx(447, abs=2), None]
    assert classes(result) == ["0", "0"]


@pytest.mark.parametrize("unusable", [ASSUMED, source(assumed=True, magnitude=1.0), source(magnitude=None)])
def test_a_source_with_no_real_magnitude_gives_only_a_distance(unusable):
    result = forecast(source=unusable)
    assert (classes(result), after_origin(result.arrival)) == ([None], [None])
    assert result.distance_km == approx([100], abs=0.1)
    assert result.nothing_to_compute_from


@pytest.mark.parametrize(
    "fields",
    [{"source": None}, {"source": source(latitude=None)}, {"cancelled": True}, {"type": ReportType.OBSERVED}],
)
def test_nothing_is_known_without_an_early_warning_that_has_a_position(fields):
    result = forecast(**fields)
    assert (classes(result), result.method[0]) == ([None], Method.NONE)
    assert np.isnan([result.value, result.arrival, result.distance_km]).all()
    assert after_origin(result.onset) == [ISSUED_S]
