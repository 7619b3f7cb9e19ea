"""Wrong serials, missing sources, and one report in several products."""

import re
from dataclasses import replace
from itertools import permutations

import pytest

from alerts.rules.profiles import PROFILES
from receivers.formats import decode
from tests.alerts.rules.timeline import FAR, MID, NEAR, QUAKE, Timeline
from tests.support.telegrams import area

NOWHERE = {"latitude": 95.0}
WARNED = [area("102", "4", warning=True)]


def without_magnitude(telegram):
    return re.sub(rb'type="Mj">[^<]+', b'type="Mj">NaN', telegram)


def test_a_lower_serial_with_a_later_issue_time_acts_and_the_order_goes_on_from_it():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(1, magnitude=4.0), mid="none")
    timeline.send(QUAKE.forecast(90, magnitude=4.0, after=6), mid="none")
    timeline.send(QUAKE.forecast(2, after=7), mid="alert")
    timeline.send(QUAKE.forecast(4, magnitude=7.0, after=9), mid="update/rise")
    timeline.send(QUAKE.forecast(3, magnitude=8.0, after=8), mid="none/overtaken")


def test_a_report_from_the_future_overtakes_nothing():
    timeline = Timeline(mid=MID).at(5)
    timeline.engine.decide(decode(QUAKE.forecast(90, magnitude=4.0, after=100))[0], timeline.now)
    timeline.send(QUAKE.forecast(2, after=6), mid="alert")


@pytest.mark.parametrize(
    "telegram",
    [
        lambda areas: QUAKE.forecast(areas=areas, **NOWHERE),
        lambda areas: without_magnitude(QUAKE.forecast(areas=areas)),
        lambda areas: QUAKE.forecast(areas=areas, depth_km=200),
    ],
    ids=["no position", "no magnitude", "too deep"],
)
@pytest.mark.parametrize("warning", [False, True])
def test_with_nothing_to_compute_from_the_sub_areas_value_counts(telegram, warning):
    timeline = Timeline(near=NEAR, **{profile: {**MID, "profile": profile} for profile in PROFILES})
    alerting = PROFILES if warning else ("machine", "staff_broadcast", "detailed")
    timeline.send(
        telegram([area("102", "6-", warning=warning, arrival=QUAKE.at(25))]),
        near="none/no_forecast",
        **{profile: "alert" if profile in alerting else "none/no_warning" for profile in PROFILES},
    )
    for profile in alerting:
        assert timeline.screen(profile, "intensity", "basis", "arrival") == [("6-", "area", QUAKE.at(25))]


def test_an_assumed_source_gives_the_sub_areas_value_and_never_its_magnitude():
    timeline = Timeline(
        both={**MID, "min_magnitude": 6, "magnitude_rule": "and"}, either={**FAR, "min_magnitude": 0.5}
    )
    [report] = decode(QUAKE.forecast(areas=WARNED, assumed=True))
    report = replace(report, source=replace(report.source, magnitude=1.0))
    timeline.send(report, both="alert/threshold", either="none")


def test_a_report_with_no_position_and_no_areas_keeps_what_it_says():
    [report] = decode(QUAKE.warning(areas=[], max_intensity="6+", final=False, magnitude=7.2, **NOWHERE))
    assert (report.warns, report.max_intensity, report.source.name) == (True, "6+", QUAKE.name)
    assert decode(QUAKE.forecast(final=True, **NOWHERE))[0].final
    timeline = Timeline(mid=MID, far=FAR, large={**FAR, "min_magnitude": 7})
    timeline.send(QUAKE.forecast(areas=[area("102", "3")], magnitude=6.0, **NOWHERE), mid="alert")
    timeline.send(report, mid="none", far="none/no_forecast", large="alert/threshold")
    assert timeline.screen("mid", "intensity", "warned_anywhere") == [("3", True)]


def test_a_report_with_no_position_and_no_areas_is_placed_where_its_event_last_was():
    timeline = Timeline(near=NEAR, mid=MID, far=FAR)
    timeline.send(QUAKE.forecast(1, magnitude=3.0), near="none", mid="none")
    strong = without_magnitude(QUAKE.forecast(2, max_intensity="6-", **NOWHERE))
    timeline.send(strong, near="alert/distance", mid="none")
    timeline.send(QUAKE.forecast(3, magnitude=7.0, **NOWHERE), mid="alert/threshold", far="none")
    assert timeline.screen("mid", "intensity") == [("4",)]


def test_a_long_period_class_with_no_upper_bound_reaches_the_screen_as_such():
    def report(serial, level, upper):
        swaying = area("102", "3", long_period_class=level).replace(
            f"<To>{level}</To></ForecastLgInt>", f"<To>{upper}</To></ForecastLgInt>"
        )
        return QUAKE.forecast(serial, areas=[swaying])

    timeline = Timeline(mid=MID)
    shown = []
    for serial, classes in enumerate([(2, "over"), (1, 1), (3, 3), (3, "over"), (4, 4)], 1):
        timeline.send(report(serial, *classes))
        shown += timeline.screen("mid", "long_period_class", "long_period_or_more")
    assert shown == [(2, True), (2, True), (3, False), (3, True), (4, False)]


def test_a_report_that_gives_no_forecast_does_not_overtake_one_that_does():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(3, **NOWHERE), mid="none/no_forecast")
    timeline.send(QUAKE.forecast(2), mid="alert")


def test_a_warning_or_a_maximum_with_only_a_position_counts_within_50_km():
    sites = {"near": NEAR, "strict": {**NEAR, "min_intensity": "6-"}, "mid": MID}
    strong = without_magnitude(QUAKE.forecast(max_intensity="5-"))
    Timeline(**sites).send(strong, near="alert", strict="none", mid="none")
    Timeline(**sites).send(QUAKE.warning(areas=[], magnitude=None), near="alert", mid="none")


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_one_report_makes_one_action_in_any_order_and_every_copy_reaches_the_screen(order):
    full = [area("102", "4", warning=True, long_period_class=1), area("103", "2", long_period_class=3)]
    copies = [
        decode(QUAKE.forecast(product="VXSE44"))[0],
        decode(QUAKE.forecast(areas=full))[0],
        replace(decode(QUAKE.forecast(areas=WARNED, origin=QUAKE.at(-2), after=7))[0], format="jma_code"),
    ]
    sites = {profile: {**MID, "profile": profile} for profile in PROFILES}
    timeline = Timeline(tower=FAR, **sites)
    actions = sum(timeline.send(copies[index]).action != 0 for index in order)
    assert actions.tolist() == [1] * (len(sites) + 1)
    for code in sites:
        assert timeline.screen(code, "long_period_class", "warning", "revision") == [(1, True, 1)]
    timeline.send(QUAKE.forecast(2, areas=full, after=6), detailed="none/no_rise")


def test_what_a_copy_adds_is_sent_to_the_screen_without_an_action():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(product="VXSE44"), mid="alert")
    timeline.send(QUAKE.forecast(areas=[area("102", "3", long_period_class=1)]), mid="none/no_rise")
    assert timeline.quiet_changes() == ["mid"]


def test_a_copy_updates_a_site_for_which_the_first_was_no_news_or_too_low():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(1), mid="alert")
    timeline.send(QUAKE.forecast(2, product="VXSE44"), mid="none")
    timeline.send(QUAKE.forecast(2, areas=[area("102", "3", long_period_class=1)]), mid="update/rise")
    [higher] = decode(QUAKE.forecast(2, areas=[area("102", "6-", plum=True)]))
    timeline.send(replace(higher, format="jma_code"), mid="update/rise")


def test_a_slow_copy_still_counts_after_the_next_report_has_come():
    timeline = Timeline(mid={**MID, "updates": "rise"}, near=NEAR, tower={**FAR, "updates": "rise"})
    timeline.send(QUAKE.forecast(1, product="VXSE44"), mid="alert", near="alert")
    timeline.send(QUAKE.forecast(2, product="VXSE44", latitude=34.1), mid="none", near="update")
    areas = [area("102", "3", long_period_class=1), area("103", "2", long_period_class=3)]
    timeline.send(QUAKE.forecast(1, areas=areas), mid="none", near="none/overtaken", tower="alert")
    timeline.send(QUAKE.forecast(2, areas=areas, latitude=34.1), mid="none", near="none", tower="none")


def test_a_warning_telegram_and_the_forecast_that_carries_it_are_one_report():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.warning(1, areas=WARNED), mid="alert")
    fuller = [area("102", "4", warning=True, long_period_class=1)]
    timeline.send(QUAKE.forecast(7, areas=fuller), mid="none/no_rise")
    assert timeline.screen("mid", "long_period_class") == [(1,)]
    timeline.send(
        QUAKE.forecast(8, areas=[area("102", "4", warning=True, long_period_class=2)]), mid="update"
    )
