"""Later reports, lead time and how long an alert lasts."""

from tests.alerts.rules.timeline import FAR, MID, NEAR, QUAKE, Timeline, fleet
from tests.support.telegrams import area

WARNED = [area("102", "4", warning=True)]


def test_a_rise_updates_unless_the_site_acts_once_and_a_fall_changes_nothing():
    timeline = Timeline(mid=MID, once={**MID, "updates": "never"})
    timeline.send(QUAKE.forecast(1), mid="alert", once="alert")
    timeline.send(QUAKE.forecast(2, magnitude=7.0), mid="update/rise", once="none/acts_once")
    timeline.send(QUAKE.forecast(3, magnitude=4.0), mid="none")
    timeline.send(QUAKE.forecast(4, magnitude=7.0), mid="none/no_rise")
    assert timeline.screen("mid", "intensity", "revision") == [("4", 2)]


def test_a_rise_of_the_long_period_class_updates_and_keeps_the_intensity():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(1, magnitude=7.0), mid="alert")
    timeline.send(QUAKE.forecast(2, magnitude=7.0, areas=[area("102", "4", long_period_class=0)]), mid="none")
    timeline.send(QUAKE.forecast(3, areas=[area("102", "3", long_period_class=1)]), mid="update/rise")
    assert timeline.screen("mid", "intensity", "long_period_class") == [("4", 1)]


def test_a_new_warning_updates_once_where_warnings_are_followed_and_is_shown_everywhere():
    timeline = Timeline(mid=MID, machine={**MID, "profile": "machine"}, near=NEAR)
    timeline.send(QUAKE.forecast(1))
    timeline.send(QUAKE.warning(1, areas=WARNED), mid="update/warning", machine="none", near="none")
    labels = ("warning", "warned_anywhere", "warned_prefectures")
    assert timeline.screen("machine", *labels) == [(True, True, ("富山",))]
    assert timeline.screen("near", *labels) == [(False, True, ("富山",))]
    assert timeline.quiet_changes() == ["machine", "near"]
    for serial in range(2, 12):
        timeline.send(QUAKE.warning(serial, areas=WARNED), mid="none")
    assert timeline.quiet_changes() == []


def test_an_arrival_two_seconds_sooner_updates_only_those_who_asked():
    timeline = Timeline(detailed=MID, machine={**MID, "profile": "machine"})
    timeline.send(QUAKE.forecast(1))
    timeline.send(QUAKE.forecast(2, origin=QUAKE.at(-1), after=7), detailed="none")
    timeline.send(QUAKE.forecast(3, origin=QUAKE.at(-2), after=9), detailed="update/earlier", machine="none")
    timeline.send(QUAKE.forecast(4, origin=QUAKE.at(-9), after=17, magnitude=5.0), detailed="none")


def test_a_jump_of_place_and_size_within_one_event_is_computed_afresh():
    timeline = Timeline(far=FAR)
    for serial in range(1, 5):
        timeline.send(QUAKE.forecast(serial, magnitude=3.5), far="none")
    timeline.send(QUAKE.forecast(5, magnitude=7.3, latitude=36.5), far="alert")


def test_no_lead_time_still_alerts_up_to_the_late_limit():
    timeline = Timeline(near=NEAR, prompt={**NEAR, "late_limit_s": 5})
    timeline.send(QUAKE.forecast(after=69), near="alert", prompt="none/too_late")
    Timeline(near=NEAR).send(QUAKE.forecast(after=70), near="none/too_late")


def test_a_warning_telegram_is_never_too_late():
    timeline = Timeline(mid=MID)
    timeline.send(QUAKE.forecast(after=200, areas=WARNED), mid="none/too_late")
    timeline.send(QUAKE.warning(after=200, areas=WARNED), mid="alert")


def test_plum_tied_with_a_long_past_arrival_is_in_time():
    areas = [area("101", "4", plum=True, arrival=QUAKE.at(95))]
    Timeline(near=NEAR).send(QUAKE.forecast(after=100, areas=areas), near="alert")


def test_an_alert_ends_by_time_after_the_arrival_with_or_without_a_final_report():
    timeline = Timeline(mid=MID, long={**MID, "hold_s": 60})
    timeline.send(QUAKE.forecast(1))
    timeline.send(QUAKE.forecast(2, final=True))
    assert timeline.at(48).screen("mid") == [("first", "alert")]
    assert timeline.at(50).screen("mid") == []
    assert timeline.quiet_changes() == ["mid"]
    assert timeline.at(88).screen("long") == [("first", "alert")]


def test_an_update_after_the_arrival_holds_from_then():
    timeline = Timeline(near=NEAR)
    timeline.send(QUAKE.forecast(1))
    timeline.send(QUAKE.forecast(2, after=25, magnitude=7.0), near="update")
    assert timeline.at(44).screen("near") != []
    assert timeline.at(45).screen("near") == []


def test_an_alert_waits_for_an_s_wave_that_turns_out_to_come_later_even_where_it_acts_once():
    timeline = Timeline(public={**FAR, "profile": "public_broadcast"})
    warned = [area("103", "4", warning=True, plum=True, arrival=QUAKE.at(5))]
    timeline.send(QUAKE.forecast(1, assumed=True, areas=warned), public="alert")
    timeline.send(QUAKE.forecast(2, after=8, magnitude=9.0, areas=warned), public="none/acts_once")
    assert timeline.quiet_changes() == ["public"]
    assert timeline.at(96).screen("public", "revision") == [(1,)]
    assert timeline.at(98).screen("public") == []


def test_long_period_motion_that_is_forecast_later_holds_a_site_that_acts_once():
    timeline = Timeline(once={**MID, "updates": "never"})
    timeline.send(QUAKE.forecast(1), once="alert")
    timeline.send(QUAKE.forecast(2, areas=[area("102", "3", long_period_class=3)]), once="none")
    assert timeline.at(148).screen("once") != []


def test_long_period_motion_holds_for_120_seconds():
    timeline = Timeline(tower=FAR)
    timeline.send(QUAKE.forecast(areas=[area("103", "2", long_period_class=3)]), tower="alert")
    assert timeline.at(196).screen("tower") != []
    assert timeline.at(199).screen("tower") == []


def test_after_the_end_only_a_rise_alerts_anew():
    timeline = Timeline(near=NEAR, once={**NEAR, "updates": "never"})
    timeline.send(QUAKE.forecast(1))
    timeline.send(QUAKE.forecast(2, after=40), near="none/no_rise")
    timeline.send(QUAKE.forecast(3, after=45, magnitude=7.0), near="alert/rise", once="none/acts_once")
    assert timeline.screen("near", "started_at") == [(QUAKE.at(45),)]
    timeline.send(QUAKE.forecast(4, after=100, magnitude=8.5), near="none/too_late")


def test_a_running_alert_stays_with_its_site_when_the_fleet_changes():
    timeline = Timeline(far=FAR, mid=MID, gone=NEAR)
    timeline.send(QUAKE.forecast(1))
    timeline.engine.replace_fleet(fleet(mid=MID, new=NEAR, far=FAR))
    assert [timeline.screen(code) for code in ("mid", "new", "far")] == [[("first", "alert")], [], []]
    timeline.send(QUAKE.forecast(2), mid="none/no_rise", new="alert")


def test_the_strongest_site_is_told_first():
    decisions = Timeline(far=FAR, mid=MID, near=NEAR).send(QUAKE.forecast(magnitude=7.0))
    assert decisions.urgent_first() == [2, 1]
