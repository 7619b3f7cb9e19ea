"""Several earthquakes at once, and drills beside them."""

from dataclasses import replace

from receivers.formats import decode
from receivers.reports import Dispatch
from tests.alerts.rules.timeline import MID, NEAR, OTHER, QUAKE, Timeline

DRILLED = {**MID, "accept_training": True, "accept_test": True}


def test_a_minor_event_does_not_take_the_screen_and_a_cancellation_frees_only_its_own():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(magnitude=7.0), mid="alert")
    timeline.send(OTHER.forecast(), mid="alert")
    assert timeline.screen("mid") == [("first", "alert"), ("second", "alert")]
    timeline.send(QUAKE.cancellation(), mid="cancel")
    assert timeline.screen("mid") == [("second", "alert"), ("first", "cancelled")]


def test_at_the_same_class_the_sooner_arrival_is_on_top():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast())
    timeline.send(OTHER.forecast(origin=QUAKE.at(-5), after=10))
    assert timeline.engine.showing(0) == "second"


def test_an_alert_is_above_a_stronger_preparation():
    timeline = Timeline(mid={**MID, "profile": "machine"})
    timeline.send(QUAKE.forecast(magnitude=9.0, one_station=True), mid="prepare")
    timeline.send(OTHER.forecast(), mid="alert")
    assert timeline.engine.showing(0) == "second"


def test_drills_need_their_own_opt_in_which_can_expire():
    timeline = Timeline(
        out=MID,
        trains={**MID, "accept_training": True},
        tests={**MID, "accept_test": True, "accept_test_until": QUAKE.at(6)},
        expired={**MID, "accept_training": True, "accept_training_until": QUAKE.at(5)},
    )
    training = QUAKE.forecast(mode="training")
    timeline.send(
        training, out="none/not_opted_in", trains="alert", tests="none", expired="none/not_opted_in"
    )
    timeline.send(OTHER.forecast(mode="test"), out="none", trains="none", tests="alert")
    timeline.send(OTHER.cancellation(mode="test", after=10), tests="cancel")


def test_a_drill_shares_nothing_with_a_real_event_of_the_same_id():
    timeline = Timeline(mid=DRILLED)
    timeline.send(QUAKE.forecast(9, mode="training", magnitude=8.0), mid="alert")
    timeline.send(QUAKE.cancellation(9, mode="training"), mid="cancel")
    timeline.send(QUAKE.forecast(1), mid="alert")
    assert timeline.screen("mid", "mode", "stage", "intensity") == [("real", "alert", "3")]


def test_a_real_alert_ends_a_drill_and_lets_none_start_at_that_site_only():
    timeline = Timeline(near={**NEAR, "accept_training": True, "accept_test": True}, mid=DRILLED)
    timeline.send(OTHER.forecast(1, mode="training", magnitude=7.0), near="alert", mid="alert")
    timeline.send(QUAKE.forecast(magnitude=5.0), near="alert", mid="none")
    timeline.send(
        OTHER.forecast(2, mode="training", magnitude=8.0), near="none/real_alert_running", mid="update"
    )
    timeline.send(OTHER.forecast(1, mode="test"), near="none/real_alert_running", mid="alert")
    assert timeline.screen("near", "mode") == [("real",)]
    assert timeline.screen("mid", "mode") == [("test",), ("training",)]


def test_a_drill_that_a_real_alert_has_ended_neither_resumes_nor_announces_its_cancellation():
    timeline = Timeline(near={**NEAR, "accept_training": True}, mid=DRILLED)
    timeline.send(OTHER.forecast(1, mode="training"), near="alert", mid="alert")
    timeline.send(QUAKE.forecast(magnitude=5.0), near="alert", mid="none")
    timeline.send(OTHER.forecast(2, mode="training", magnitude=8.0, after=40), near="none", mid="update")
    timeline.send(OTHER.cancellation(mode="training", after=41), near="none", mid="cancel")


def test_a_dispatched_drill_reaches_only_its_sites():
    [report] = decode(QUAKE.forecast(mode="training"))
    drill = replace(report, dispatch=Dispatch(frozenset({"chosen"}), "6-", QUAKE.at(15)))
    timeline = Timeline(chosen=DRILLED, other=DRILLED)
    timeline.send(drill, chosen="alert", other="none/not_addressed")
    assert timeline.screen("chosen", "intensity", "arrival") == [("6-", QUAKE.at(15))]
