"""Whatever decodes is forecast, with no exception and no warning from numpy."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasts.methods.forecaster import Forecaster
from forecasts.methods.reference import Reference
from forecasts.methods.result import Method
from forecasts.reference.folder import read_folder
from receivers.formats import Decoder
from receivers.intensity import INTENSITIES, UNKNOWN
from receivers.reports import Area, InvalidTelegram, ReportType, Source, Station
from tests.forecasts.methods.made_up import at, report, site
from tests.support.corpus import corpus_dir, reference_dir

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SITES = [site(0), site(100, deep="use"), site(100, basis="area"), site(-3000, area_code="")]


def numbers(usual):
    return st.none() | st.just(usual) | st.floats()


times = st.none() | st.integers(-(10**9), 10**9).map(at)
intensities = st.none() | st.sampled_from(INTENSITIES)
codes, names, flags = st.sampled_from(["", "332", "x"]), st.none() | st.text(max_size=3), st.booleans()
north, east = numbers(35.0), numbers(139.0)
reports = st.builds(
    report,
    type=st.sampled_from(ReportType),
    product=st.sampled_from(["VXSE45", "sensor"]),
    source=st.none() | st.builds(Source, times, names, north, east, numbers(10), numbers(7), flags),
    areas=st.lists(
        st.builds(
            Area, codes, names, intensities, intensities, st.none() | st.integers(0), flags, flags, times
        ),
        max_size=3,
    ),
    stations=st.lists(
        st.builds(Station, codes, names, intensities, numbers(4), latitude=north, longitude=east), max_size=3
    ),
)


def assert_consistent(result):
    assert np.isfinite(result.onset).all()
    assert ((result.intensity == UNKNOWN) == (result.method == Method.NONE)).all()
    assert (result.intensity < len(INTENSITIES)).all()
    assert np.isnan(result.arrival[np.isin(result.method, (Method.NONE, Method.PLUM))]).all()
    assert np.isnan(result.value[np.isin(result.method, (Method.NONE, Method.AREA))]).all()


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(reports)
def test_odd_reports(odd):
    assert_consistent(Forecaster(SITES, Reference()).forecast(odd))
    assert len(Forecaster([], Reference()).forecast(odd).intensity) == 0


def test_every_real_warning_reaches_a_site_in_each_area_that_it_names():
    reference = read_folder(reference_dir()).reference
    sites = [site(area_code=code) for code in reference.area_codes.values()]
    forecaster, decoder, by_name = Forecaster(sites, reference), Decoder(), 0
    for path in sorted(corpus_dir().glob("*/*/*")):
        decoded = []
        with suppress(InvalidTelegram):
            decoded = decoder.decode(path.read_bytes())
        for each in decoded:
            result = forecaster.forecast(each)
            assert_consistent(result)
            if path.parent.name.startswith("real") and each.is_early_warning:
                warned = {area.code or area.name for area in each.areas if area.warning}
                assert result.warning.sum() == len(warned), path
                by_name += any(not area.code for area in each.areas)
    assert by_name
