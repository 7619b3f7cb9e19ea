import numpy as np

from forecasts.methods.forecaster import Forecaster
from forecasts.methods.reference import Reference
from forecasts.methods.result import Method
from receivers.intensity import UNKNOWN
from receivers.reports import Area, Mode, ReportType
from tests.forecasts.methods.made_up import ISSUED_S, after_origin, at, classes, forecast, report, site

BY_NAME = (Area("", "東京都23区", "5-", "5-", warning=True),)


def test_a_relaying_site_gets_jmas_values_unchanged():
    areas = (
        Area("301", None, "4", "5-", arrival=at(25)),
        Area("302", None, "6-", "6+"),
        Area("303", None, "4", None, plum=True, arrival=at(3)),
    )
    sites = [site(basis="area", area_code=code, correction=2) for code in ("301", "302", "303", "304", "")]
    result = forecast(*sites, areas=areas)
    assert classes(result) == ["5-", "6+", "4", None, None]
    assert result.method.tolist() == [Method.AREA] * 3 + [Method.NONE] * 2
    assert result.or_more.tolist() == [False, False, True, False, False]
    assert result.arrived.tolist() == [False, True, False, False, False]
    assert after_origin(result.arrival) == [25, None, None, None, None]
    assert after_origin(result.onset) == [25, ISSUED_S, 3, ISSUED_S, ISSUED_S]
    assert np.isnan(result.value).all()


def test_a_computing_site_takes_the_warning_and_long_period_class_but_not_the_intensity():
    areas = (Area("332", None, "7", "7", long_period_class=2, warning=True), Area("361", long_period_class=0))
    result = forecast(site(), site(area_code="361"), site(area_code="999"), areas=areas)
    assert classes(result) == ["3"] * 3
    assert result.warning.tolist() == [True, False, False]
    assert result.long_period_class.tolist() == [2, 0, UNKNOWN]
    assert not result.arrived.any()


def test_a_warning_with_no_source_and_no_class_still_warns():
    result = forecast(site(), site(basis="area"), source=None, areas=(Area("332", warning=True),))
    assert result.warning.all() and not result.arrived.any() and not result.nothing_to_compute_from


def test_an_area_listed_twice_keeps_the_worse():
    areas = (Area("332", None, "5+", "5+", long_period_class=1), Area("332", None, "4", "4", 3, warning=True))
    for listed in (areas, areas[::-1]):
        result = forecast(site(basis="area"), areas=listed)
        assert (classes(result), result.warning[0], result.long_period_class[0]) == (["5+"], True, 3)


def test_an_area_with_no_code_does_not_cover_the_sites_with_none():
    assert not forecast(site(area_code=""), areas=BY_NAME).warning[0]


def test_a_name_is_looked_up_whatever_the_width_of_its_digits():
    reference = Reference(area_codes={"東京都２３区": "350"})
    assert forecast(site(area_code="350"), reference=reference, areas=BY_NAME).warning[0]


def warned_by_name_after(lesson, reference=None):
    forecaster = Forecaster([site(area_code="350")], reference or Reference())
    forecaster.forecast(lesson)
    return forecaster.forecast(report(areas=BY_NAME)).warning[0]


def test_names_are_learned_from_real_reports_of_any_type():
    named = (Area("350", "東京都２３区"),)
    assert not warned_by_name_after(report())
    assert warned_by_name_after(report(areas=named))
    assert warned_by_name_after(report(areas=named, type=ReportType.OBSERVED))
    assert not warned_by_name_after(report(areas=named, mode=Mode.TRAINING))


def test_a_loaded_name_outranks_a_learned_one():
    lesson = report(areas=(Area("999", "東京都２３区"),))
    assert warned_by_name_after(lesson, Reference(area_codes={"東京都２３区": "350"}))
