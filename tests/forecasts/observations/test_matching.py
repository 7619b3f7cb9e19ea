from itertools import permutations

import pytest

from forecasts.observations.corrections import suggest
from forecasts.observations.matching import Basis, Gazetteer, Matching, Observation
from forecasts.observations.standing import standing_of
from forecasts.reference.lists import StationSpec
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from receivers.intensity import rank_of
from tests.alerts.history.archive import felt, p2p_observed, past_quake
from tests.support.telegrams import observed_area, station

QUAKE = past_quake()
SITE = SiteSpec("a", "A", 36.70, 137.21, area_code="380")
# As in JMA's list, with names only: 2.2, 7.8 and 11.1 km from the site.
STATIONS = [StationSpec("", f"駅{n}", north, 137.21) for n, north in enumerate((36.72, 36.77, 36.80), 1)]


def standing(*telegrams):
    return standing_of([report for telegram in telegrams for report in decode(telegram)])


def at_site(telegram, stations=STATIONS):
    matching = Matching(standing(telegram), Gazetteer(stations, {"380": "富山県東部"}))
    return matching.observations([SITE]).get(0) or matching.absence(SITE)


def reported(area_max, **classes):
    stations = [station(f"160000{name[1]}", value, name=f"駅{name[1]}＊") for name, value in classes.items()]
    return QUAKE.observed(areas=[observed_area("380", area_max, stations, name="富山県東部")])


@pytest.mark.parametrize(
    ("telegram", "expected"),
    [
        (reported("4", s2="4", s1="2"), Observation(Basis.STATION, 2, False, "駅1", 2.2)),
        (reported("4", s3="4", s2="3"), Observation(Basis.STATION, 3, False, "駅2", 7.8)),
        (reported("4", s3="3", s9="4"), Observation(Basis.AREA, 4, False, "富山県東部")),
        (reported("4", s1="震度５弱以上未入電"), Observation(Basis.STATION, 5, True, "駅1", 2.2)),
        (reported("4", s9="震度５弱以上未入電"), Observation(Basis.AREA, 5, True, "富山県東部")),
        (reported("6+", s9="震度５弱以上未入電"), Observation(Basis.AREA, 8, False, "富山県東部")),
        (QUAKE.observed(areas=[observed_area("390", "4")]), Observation(Basis.UNLISTED)),
        (QUAKE.observed(areas=[observed_area("390", "4")], product="VXSE62"), Observation(Basis.UNMATCHED)),
        (p2p_observed(QUAKE, {"駅１": 45}), Observation(Basis.STATION, 5, False, "駅１", 2.2)),
        (p2p_observed(QUAKE, {"駅3": 45}), Observation(Basis.UNLISTED)),
    ],
)
def test_the_nearest_reporting_station_else_the_sub_area(telegram, expected):
    assert at_site(telegram) == expected


def test_with_no_list_of_stations_only_sub_areas_are_left():
    assert at_site(reported("4", s1="2"), []) == Observation(Basis.AREA, 4, False, "富山県東部")
    assert at_site(p2p_observed(QUAKE, {"駅1": 45}), []) == Observation(Basis.UNMATCHED)


def test_a_relays_stations_give_the_sub_areas_maximum_where_the_list_has_sub_areas():
    far = [StationSpec("", "駅3", 36.80, 137.21, "380")]
    assert at_site(p2p_observed(QUAKE, {"駅3": 30}), far) == Observation(Basis.AREA, 3, False, "富山県東部")


BULLETIN = QUAKE.observed(areas=[observed_area("380", "7")], product="VXSE51", after=90)


@pytest.mark.parametrize(
    ("telegrams", "largest"),
    [
        ([BULLETIN, felt(QUAKE, "4")], "4"),
        ([felt(QUAKE, "5-", serial=1), felt(QUAKE, "4", serial=2)], "4"),
        ([felt(QUAKE, "5-"), felt(QUAKE, "4", corrected=True)], "4"),
        ([felt(QUAKE, "4"), QUAKE.observed(2, after=900)], "4"),
        ([BULLETIN, QUAKE.cancellation(product="VXSE51", after=90)], None),
        ([BULLETIN, felt(QUAKE, "4"), QUAKE.cancellation(product="VXSE51", after=300)], "4"),
        (
            [felt(QUAKE, "7"), QUAKE.cancellation(product="VXSE53", after=300), felt(QUAKE, "3", after=400)],
            "3",
        ),
        ([p2p_observed(QUAKE, {"駅1": 70}), QUAKE.cancellation(product="VXSE53", after=300)], None),
        ([felt(QUAKE, "4", area_max="5+"), p2p_observed(QUAKE, {"駅1": 40})], "5+"),
    ],
)
def test_what_stands_does_not_depend_on_the_order_of_arrival(telegrams, largest):
    for order in permutations(telegrams):
        found = standing(*order)
        assert (found and found.max_intensity) == largest


def test_a_suggestion_is_shrunk_and_ignores_weak_forecasts_and_wild_residuals():
    assert suggest([(3.0, 4.0)]) == (0.25, 1, 1.0)
    assert suggest([(3.0, 4.0)] * 27).correction == 0.9
    assert suggest([(6.0, rank_of("1"))]).mean_residual == -1.5
    assert suggest([(0.2, 1.0)]) is None
