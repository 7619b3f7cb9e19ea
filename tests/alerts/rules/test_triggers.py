"""Thresholds, warnings, low accuracy and what stands in for a hypocentre."""

import pytest

from tests.alerts.rules.timeline import FAR, MID, NEAR, QUAKE, Timeline
from tests.support.telegrams import area, station

TRIGGERS = ("threshold", "warning", "threshold_or_warning", "threshold_during_warning")


@pytest.mark.parametrize(
    ("magnitude", "warned_area", "alerting"),
    [
        (5.0, None, []),
        (6.0, None, ["threshold", "threshold_or_warning"]),
        (5.0, "101", []),
        (6.0, "101", ["threshold", "threshold_or_warning", "threshold_during_warning"]),
        (5.0, "102", ["warning", "threshold_or_warning"]),
        (6.0, "102", TRIGGERS),
    ],
)
def test_each_trigger(magnitude, warned_area, alerting):
    timeline = Timeline(**{trigger: {**MID, "trigger": trigger} for trigger in TRIGGERS})
    areas = [area(warned_area, "4", warning=True)] if warned_area else []
    expected = {trigger: "alert" if trigger in alerting else "none" for trigger in TRIGGERS}
    timeline.send(QUAKE.forecast(magnitude=magnitude, areas=areas), **expected)


def test_areas_are_warned_whether_arrived_or_not_or_plum_and_not_by_a_mere_forecast():
    sites = {
        code: {**FAR, "area_code": code, "profile": "warning_only"} for code in ("111", "112", "113", "114")
    }
    areas = [
        area("111", "4", warning=True, arrival=QUAKE.at(20)),
        area("112", "4", warning=True),
        area("113", "4", warning=True, plum=True, arrival=QUAKE.at(5)),
        area("114", "4", arrival=QUAKE.at(20)),
    ]
    expected = {"111": "alert", "112": "alert", "113": "alert", "114": "none"}
    Timeline(**sites).send(QUAKE.forecast(areas=areas), **expected)


def test_a_site_with_no_sub_area_follows_no_warning():
    timeline = Timeline(lost={**FAR, "area_code": "", "profile": "warning_only"})
    timeline.send(QUAKE.warning(areas=[area("103", "4", warning=True)]), lost="none")


def test_magnitude_joins_intensity_with_and_or_or():
    timeline = Timeline(
        both={**NEAR, "min_magnitude": 5.5, "magnitude_rule": "and"},
        either={**FAR, "min_magnitude": 5.5},
        unset={**NEAR, "magnitude_rule": "and"},
    )
    timeline.send(QUAKE.forecast(1, magnitude=5.0), both="none", either="none", unset="alert")
    timeline.send(QUAKE.forecast(2, magnitude=5.5), both="alert/threshold", either="alert/threshold")


def test_distance_meets_the_threshold_by_itself():
    timeline = Timeline(inside={**MID, "max_distance_km": 101}, outside={**MID, "max_distance_km": 99})
    timeline.send(QUAKE.forecast(magnitude=3.0), inside="alert/distance", outside="none/below_threshold")


def test_the_long_period_threshold_can_be_off():
    timeline = Timeline(tower=FAR, shed={**FAR, "min_long_period_class": None})
    timeline.send(QUAKE.forecast(areas=[area("103", "2", long_period_class=4)]), tower="alert", shed="none")


def test_an_assumed_source_has_no_magnitude_no_distance_and_no_countdown():
    timeline = Timeline(
        both={**NEAR, "min_magnitude": 6, "magnitude_rule": "and"},
        either={**MID, "min_magnitude": 0.5},
        close={**MID, "max_distance_km": 500},
    )
    telegram = QUAKE.forecast(assumed=True, areas=[area("101", "5+", plum=True, arrival=QUAKE.at(5))])
    timeline.send(telegram, both="alert", either="none/no_forecast", close="none")
    assert timeline.screen("both", "intensity", "basis", "arrival") == [("5+", "plum", None)]


def test_or_more_is_the_lower_bound_and_not_7():
    timeline = Timeline(near=NEAR, strict={**NEAR, "min_intensity": "5-"})
    areas = [area("101", "4", upper="over", plum=True, arrival=QUAKE.at(5))]
    timeline.send(QUAKE.forecast(assumed=True, areas=areas), near="alert", strict="none")
    assert timeline.screen("near", "intensity", "or_more") == [("4", True)]


def test_a_deep_earthquake_alerts_by_opt_in_or_by_plum_and_is_labelled():
    timeline = Timeline(mid=MID, uses={**MID, "deep": "use"})
    timeline.send(QUAKE.forecast(1, magnitude=7.0, depth_km=160), mid="none/no_forecast", uses="alert")
    plum = [area("102", "4", plum=True, arrival=QUAKE.at(5))]
    timeline.send(QUAKE.forecast(2, magnitude=7.0, depth_km=160, areas=plum), mid="alert")
    assert timeline.screen("uses", "deep") == timeline.screen("mid", "deep") == [(True,)]


def test_noise_at_one_station_acts_only_by_opt_in_and_everyone_who_acted_is_told():
    timeline = Timeline(
        people=MID,
        machine={**MID, "profile": "machine"},
        eager={**MID, "low_accuracy": "alert"},
        public={**MID, "profile": "public_broadcast", "low_accuracy": "alert"},
    )
    timeline.send(
        QUAKE.forecast(magnitude=9.1, one_station=True),
        people="none/low_accuracy_ignored",
        machine="prepare/low_accuracy",
        eager="alert/low_accuracy",
        public="prepare",
    )
    assert timeline.screen("eager", "low_accuracy") == [(True,)]
    timeline.send(
        QUAKE.cancellation(after=20), people="none", machine="cancel", eager="cancel", public="cancel"
    )


def test_one_station_is_not_low_accuracy_with_a_warning_or_a_plum_area():
    Timeline(mid=MID).send(
        QUAKE.forecast(one_station=True, areas=[area("101", "4", warning=True)]), mid="alert"
    )
    Timeline(mid=MID).send(QUAKE.forecast(one_station=True, areas=[area("101", "4", plum=True)]), mid="alert")


@pytest.mark.parametrize("source", [{"magnitude": None}, {"assumed": True}])
def test_with_nothing_to_compute_from_sites_within_50_km_prepare(source):
    timeline = Timeline(near={**NEAR, "profile": "machine"}, mid={**MID, "profile": "machine"})
    timeline.send(QUAKE.forecast(**source), near="prepare", mid="none/no_forecast")
    assert timeline.screen("near", "stage", "intensity") == [("prepare", None)]


def test_a_preparation_lapses_after_60_seconds():
    timeline = Timeline(near={**NEAR, "profile": "machine"})
    timeline.send(QUAKE.forecast(1, one_station=True), near="prepare")
    timeline.send(QUAKE.forecast(2, one_station=True, after=30), near="none")
    assert timeline.at(64).screen("near") == [("first", "prepare")]
    assert timeline.at(65).screen("near") == []


def test_an_alert_inherits_nothing_from_a_wild_preparation():
    timeline = Timeline(mid={**MID, "profile": "staff_broadcast", "updates": "never"})
    timeline.send(QUAKE.forecast(1, magnitude=9.1, one_station=True), mid="prepare")
    timeline.send(QUAKE.forecast(2, after=6), mid="alert")
    assert timeline.screen("mid", "stage", "intensity", "low_accuracy") == [("alert", "3", False)]
    assert timeline.at(50).screen("mid") == []


def test_a_low_accuracy_report_neither_raises_an_alert_nor_turns_it_into_a_preparation():
    timeline = Timeline(mid={**MID, "profile": "machine"})
    timeline.send(QUAKE.forecast(1), mid="alert")
    timeline.send(QUAKE.forecast(2, magnitude=9.0, one_station=True), mid="none")
    assert timeline.screen("mid", "stage", "intensity") == [("alert", "3")]


def test_a_sound_report_takes_the_low_accuracy_label_off_without_a_new_sound():
    timeline = Timeline(eager={**MID, "low_accuracy": "alert"})
    timeline.send(QUAKE.forecast(1, one_station=True), eager="alert")
    timeline.send(QUAKE.forecast(2), eager="none")
    assert timeline.screen("eager", "low_accuracy", "revision") == [(False, 1)]
    assert timeline.quiet_changes() == ["eager"]


def test_a_figure_that_no_sound_report_reaches_keeps_its_low_accuracy_label():
    timeline = Timeline(eager={**MID, "low_accuracy": "alert"})
    timeline.send(QUAKE.forecast(1, magnitude=9.1, one_station=True), eager="alert")
    timeline.send(QUAKE.forecast(2), eager="none")
    assert timeline.screen("eager", "low_accuracy") == [(True,)]


def test_a_real_time_report_needs_two_stations():
    timeline = Timeline(near=NEAR, mid=MID)
    one = [station("S1", value=4.4)]
    timeline.send(QUAKE.realtime(1, stations=one, assumed=True), near="none/low_accuracy_ignored")
    two = [*one, station("S2", value=2.0)]
    timeline.send(QUAKE.realtime(2, stations=two, assumed=True), near="alert", mid="none")
    assert timeline.screen("near", "intensity", "basis") == [("5-", "plum")]


def test_a_relaying_site_shows_only_what_jma_says():
    timeline = Timeline(mid={**MID, "basis": "area"}, near={**NEAR, "basis": "area"})
    areas = [area("102", "4", upper="5-", arrival=QUAKE.at(25))]
    timeline.send(QUAKE.forecast(magnitude=7.0, areas=areas), mid="alert", near="none/no_forecast")
    assert timeline.screen("mid", "intensity", "basis", "arrival") == [("5-", "area", QUAKE.at(25))]
