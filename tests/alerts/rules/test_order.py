"""Age, serials, repeats and cancellations."""

from dataclasses import replace

from alerts.rules.engine import MAX_EVENTS
from tests.alerts.rules.timeline import FAR, MID, NEAR, OTHER, QUAKE, Timeline
from tests.support.telegrams import area, link_test

WARNED = [area("102", "4", warning=True)]


def test_a_report_is_stale_after_120_seconds():
    Timeline(far=FAR).at(125).send(QUAKE.forecast(magnitude=8.0), far="alert")
    Timeline(far=FAR).at(126).send(QUAKE.forecast(magnitude=8.0), far="none/stale")


def test_a_stale_report_does_not_overtake_a_fresh_one():
    timeline = Timeline(mid=MID).at(5)
    timeline.send(QUAKE.forecast(40, after=-300), mid="none/stale")
    timeline.send(QUAKE.forecast(1), mid="alert")


def test_a_report_from_far_in_the_future_is_acted_on_as_if_issued_now():
    timeline = Timeline(mid=MID)
    [report] = [timeline.send(OTHER.forecast(magnitude=1.0)).report]
    future = replace(report, event_id="future", source=replace(report.source, magnitude=6.0))
    assert timeline.engine.decide(future, timeline.now - 9 * 3600).action.any()
    [alert] = timeline.engine.alerts_at(0)
    assert round(alert.arrival - alert.started_at) == 24
    assert round(alert.ends_at - alert.started_at) == 44


def test_a_lower_serial_is_not_acted_on():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(3), mid="alert")
    timeline.send(QUAKE.forecast(2, magnitude=7.0), mid="none/overtaken")


def test_a_garbled_serial_silences_nothing():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(9999, magnitude=3.0), mid="none")
    timeline.send(QUAKE.forecast(2), mid="alert")


def test_warnings_count_their_own_serials_and_leave_the_forecasts_alone():
    timeline = Timeline(public={**MID, "profile": "public_broadcast"}, mid=MID)
    timeline.send(QUAKE.forecast(30, magnitude=7.0), public="none/no_warning", mid="alert")
    timeline.send(QUAKE.warning(3, areas=WARNED), public="alert/warning")
    assert timeline.screen("mid", "intensity", "warning") == [("4", True)]
    timeline.send(QUAKE.forecast(29, magnitude=8.0), mid="none/overtaken")


def test_a_copy_from_the_other_office_is_a_repeat():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(), mid="alert")
    timeline.send(QUAKE.forecast().replace("気象庁<".encode(), "大阪管区気象台<".encode()), mid="none/repeat")


def test_the_same_serial_in_a_richer_format_is_evaluated_but_acts_only_on_what_is_new():
    timeline = Timeline(mid=MID, tower={**FAR, "min_long_period_class": 2})
    timeline.send(QUAKE.forecast(5, product="VXSE44"), mid="alert", tower="none")
    richer = QUAKE.forecast(5, areas=[area("103", "2", long_period_class=2)])
    timeline.send(richer, mid="none/no_rise", tower="alert/long_period")


def test_a_cancellation_with_the_same_serial_cancels_for_good():
    timeline = Timeline(mid=MID, far=FAR)
    timeline.send(QUAKE.forecast(3), mid="alert")
    timeline.send(QUAKE.cancellation(3), mid="cancel/cancelled", far="none/nothing_to_cancel")
    timeline.send(QUAKE.cancellation(3, product="VXSE43"), mid="none/event_cancelled")
    timeline.send(QUAKE.forecast(4, magnitude=8.0), mid="none/event_cancelled", far="none")


def test_a_cancellation_says_what_was_cancelled_and_then_leaves_the_screen():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(4, final=True))
    timeline.send(QUAKE.cancellation(1, after=10))
    [(stage, intensity, source)] = timeline.screen("mid", "stage", "intensity", "source")
    assert (stage, intensity, source["name"]) == ("cancelled", "3", QUAKE.name)
    assert timeline.at(41).screen("mid") == []


def test_a_cancellation_before_the_first_report_holds():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.cancellation(2), mid="none")
    timeline.send(QUAKE.forecast(1), mid="none/event_cancelled")


def test_an_old_cancellation_reaches_a_site_whose_alert_has_ended():
    timeline = Timeline(near=NEAR)
    timeline.send(QUAKE.forecast(), near="alert")
    timeline.at(3000).send(QUAKE.cancellation(after=20), near="cancel")


def test_an_event_is_forgotten_after_an_hour():
    timeline = Timeline(near=NEAR)
    timeline.send(QUAKE.forecast(), near="alert")
    timeline.at(3700).send(QUAKE.cancellation(), near="none")


def test_a_flood_of_events_pushes_out_ended_ones_but_never_a_running_alert():
    timeline = Timeline(near=NEAR)
    timeline.send(QUAKE.forecast(), near="alert")
    small = timeline.send(OTHER.forecast(magnitude=2.0)).report
    for number in range(MAX_EVENTS + 10):
        timeline.send(replace(small, event_id=str(number)))
    assert timeline.screen("near") == [("first", "alert")]
    timeline.send(replace(small, event_id="0"), near="none/below_threshold")
    timeline.send(QUAKE.cancellation(), near="cancel")


def test_observations_and_link_tests_never_alert():
    timeline = Timeline(near={**NEAR, "accept_test": True})
    timeline.send(QUAKE.observed(magnitude=8.0), near="none/not_early_warning")
    timeline.send(link_test(QUAKE.at(200)), near="none/not_early_warning")


def test_a_withdrawn_observation_does_not_cancel_the_alert():
    timeline = Timeline(near=NEAR)
    timeline.send(QUAKE.forecast(), near="alert")
    timeline.send(QUAKE.cancellation(product="VXSE51"), near="none")
    assert timeline.screen("near") == [("first", "alert")]
