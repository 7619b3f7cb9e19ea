import numpy as np

from forecasts.methods.result import Method
from receivers.intensity import UNKNOWN
from receivers.reports import Dispatch
from tests.forecasts.methods.made_up import ISSUED_S, after_origin, at, classes, forecast, site

SITES = site(code="a"), site(code="b", basis="area"), site(code="c")


def test_a_dispatch_addresses_its_sites_and_leaves_the_forecast():
    result = forecast(*SITES, dispatch=Dispatch(frozenset({"a", "gone"})))
    assert result.addressed.tolist() == [True, False, False]
    assert classes(result) == ["3", None, "3"]
    assert forecast(*SITES, dispatch=Dispatch()).addressed.all()
    assert not forecast(*SITES, dispatch=Dispatch(frozenset())).addressed.any()


def test_its_values_stand_in_at_the_addressed_sites():
    result = forecast(*SITES, dispatch=Dispatch(frozenset("ab"), "2", at(12), 3, True))
    assert classes(result) == ["2", "2", "3"]
    assert after_origin(result.arrival)[:2] == after_origin(result.onset)[:2] == [12, 12]
    assert result.long_period_class.tolist() == [3, 3, UNKNOWN]
    assert result.warning.tolist() == [True, True, False]
    assert set(result.method) == {Method.HYPOCENTRE}
    assert np.isnan(result.value[:2]).all()


def test_with_no_arrival_it_is_plum():
    result = forecast(source=None, dispatch=Dispatch(intensity="6+"))
    assert (classes(result), result.method[0], after_origin(result.onset)) == (
        ["6+"],
        Method.PLUM,
        [ISSUED_S],
    )
    assert not result.nothing_to_compute_from


def test_its_cancellation_is_addressed_but_forecasts_nothing():
    result = forecast(*SITES, cancelled=True, dispatch=Dispatch(frozenset("a"), "6+"))
    assert (result.addressed.tolist(), classes(result)) == ([True, False, False], [None] * 3)
