import json

import numpy as np
import pytest
from pytest import approx

from forecasts.methods.reference import Reference
from forecasts.methods.travel_times import TravelTimes, built_in_travel_times
from tests.support.corpus import reference_dir

_S = np.array([[0.0, 20, 100], [10, 40, 110], [50, 60, 120]])
SMALL = TravelTimes(np.array([0.0, 10, 100]), np.array([0.0, 50, 500]), _S / 2, _S)


@pytest.mark.parametrize(("wave", "column"), [("P", 0), ("S", 1)])
def test_the_built_in_model_is_within_half_a_second_of_jma2001(wave, column):
    table = np.loadtxt(reference_dir() / "tjma2001.txt", usecols=(1, 3, 4, 5))
    for depth in np.unique(table[:, 2]):
        rows = table[table[:, 2] == depth]
        assert built_in_travel_times().seconds(wave, depth, rows[:, 3]) == approx(rows[:, column], abs=0.5)


def test_the_built_in_model_is_physical():
    model = built_in_travel_times()
    assert (np.diff(model.p_s) > 0).all() and (np.diff(model.s_s) > 0).all()
    ratio = model.s_s[:, 1:] / model.p_s[:, 1:]
    assert 1.65 < ratio.min() < ratio.max() < 1.85
    assert model.seconds("S", 10, np.array([100.0])) == approx([29.054], abs=0.1)


def test_a_table_is_read_between_its_neighbouring_rows_and_columns():
    assert SMALL.seconds("S", 5, np.array([0, 25.5, 275, 500])) == approx([5, 17.75, 67.5, 105])
    assert SMALL.seconds("P", 55, np.array([50.0])) == approx([25])
    assert SMALL.seconds("S", 900, np.array([50.0])) == approx([60])
    assert np.isnan(SMALL.seconds("S", 5, np.array([500.01, 20_000, np.nan]))).all()


def test_a_front_is_nowhere_until_it_surfaces_and_ends_with_the_table():
    front = SMALL.front_km("S", 10)
    assert front[:11] == [0] * 11
    assert (front[25], front[40], front[-1], len(front)) == (25, 50, 500, 111)


@pytest.mark.parametrize("reference", [Reference(), Reference(SMALL, {"A": (35.0, 139.5)}, {"区域": "100"})])
def test_a_reference_survives_json(reference):
    assert Reference.from_json(json.loads(json.dumps(reference.to_json()))) == reference


def test_a_snapshot_does_not_freeze_the_built_in_model():
    assert Reference().to_json()["travel_times"] is None
    assert Reference(SMALL) != Reference()
