"""When an output acts, as timelines. See tests/alerts/rules/timeline.py for the sites and their shaking."""

from dataclasses import replace
from datetime import datetime, time

import pytest

from alerts.outputs.forms import PRESETS
from alerts.outputs.messages import type_of
from alerts.outputs.rule import UNTOUCHED, Progress, Rule, judge_contact, judge_messages, key_of, reach_of
from receivers.formats import decode
from receivers.reports import JST, Dispatch
from tests.alerts.rules.timeline import MID, NEAR, ORIGIN, OTHER, QUAKE, Timeline
from tests.support.telegrams import area

TICK_S = 0.5
WARNED = [area("101", "5-", warning=True)]


def play(judge, rule, script, site, until):
    """A device that always works. The script has, by the second, a telegram, a report or "press"."""
    timeline, by_event, seen, closed, wake_at = Timeline(here=site), {}, [], False, 0

    def note(key, progress):
        by_event[key] = by_event.get(key, UNTOUCHED).merged(progress)

    for tick in range(int(until / TICK_S)):
        step = script.get(second := tick * TICK_S)
        timeline.at(second)
        if step not in (None, "press"):
            timeline.send(step)
        now, alerts = timeline.now, timeline.engine.alerts_at(0)
        # Judged no more often than in a server.
        if not (timeline.quiet_changes() or step or now >= wake_at):
            continue
        for alert in judge(rule, alerts, by_event, now).waiting if step == "press" else ():
            note(key_of(alert), Progress(pressed_until=alert.ends_at))
        for alert in judge(rule, alerts, by_event, now).due:
            if judge is judge_messages:
                seen.append((second, type_of(alert, by_event.get(key_of(alert), UNTOUCHED))))
            note(key_of(alert), Progress(reach_of(alert), acted_at=now, attempted_at=now))
        verdict = judge(rule, alerts, by_event, now)
        assert not verdict.due
        for key, progress in verdict.learnt.items():
            note(key, progress)
        if bool(verdict.holding) != closed:
            closed = not closed
            seen.append(second)
        wake_at = verdict.until
    return seen


def contact(script, site=NEAR, until=200, **rule):
    """The seconds at which it closes, opens, closes and so on."""
    return play(judge_contact, Rule(**rule), script, site, until)


def messages(script, site=NEAR, until=200, **rule):
    return play(judge_messages, Rule(**rule), script, site, until)


def report(second, serial=1, quake=QUAKE, **changes):
    return {second: quake.forecast(serial, after=second, **changes)}


def cancel(second, quake=QUAKE, **changes):
    return {second: quake.cancellation(9, after=second, **changes)}


def test_a_contact_holds_for_the_alert_which_ends_by_time():
    assert contact(report(5)) == [5, 29.5]


def test_later_reports_extend_it_and_never_open_it():
    script = report(5) | report(8, 2, magnitude=4.0) | report(20, 3, magnitude=7.0) | report(22, 4)
    assert contact(script) == [5, 40]


def test_a_cancellation_releases_only_what_no_other_event_holds():
    assert contact(report(5) | cancel(8)) == [5, 8]
    assert contact(report(5) | report(6, quake=OTHER) | cancel(8, OTHER)) == [5, 29.5]


def test_thresholds():
    script = report(5) | report(7, 2, magnitude=7.0)
    assert contact(script, min_intensity="4") == [5, 29.5]
    assert contact(script, min_intensity="5+") == [7, 29.5]
    assert contact(script, min_intensity="6-") == []
    swaying = report(5, areas=[area("101", "4", long_period_class=2)])
    assert contact(swaying, min_long_period_class=3) == contact(script, min_long_period_class=1) == []
    assert contact(swaying, min_intensity="7", min_long_period_class=2) == [5, 29.5]


def test_warning_only_needs_a_warning_here():
    assert contact(report(5, areas=[area("102", "5-", warning=True)]), warning_only=True) == []
    assert contact(report(5) | report(7, 2, areas=WARNED), warning_only=True) == [7, 29.5]


def test_one_station_drives_only_an_output_that_asks_for_the_prepare_stage():
    site, first = NEAR | {"profile": "machine"}, report(3, one_station=True, magnitude=9.1)
    assert contact(first | cancel(18), site) == []
    assert contact(first | cancel(18), site, stage="prepare") == [3, 18]
    assert contact(first, site, stage="prepare") == [3, 63]
    assert contact(first | report(5, 2), site, stage="prepare") == [3, 29.5]
    assert contact(report(5), site, stage="prepare") == [5, 29.5]


def test_a_pulse_for_the_preparation_comes_again_at_the_alert():
    site, first = NEAR | {"profile": "machine"}, report(3, one_station=True, magnitude=9.1)
    script = first | report(8, 2) | report(14, 3, magnitude=7.9)
    assert contact(script, site, stage="prepare", pulse_s=2) == [3, 5, 8, 10]
    assert contact(script, site, stage="prepare", pulse_s=6) == [3, 14]
    assert contact(script, site, stage="prepare", pulse_s=2, once=True) == [3, 5]
    assert contact(script, site, **PRESETS["fire_code_pa"]) == [8, 20]


def test_seconds_before_arrival():
    assert contact(report(5), MID, seconds_before=10) == [19.5, 49.5]
    assert contact(report(25), MID, seconds_before=10) == [25, 49.5]
    assert contact(report(5) | cancel(10), MID, seconds_before=10) == []
    assert (
        contact(report(5, assumed=True, areas=[area("102", "4", plum=True)]), MID, seconds_before=3)[0] == 5
    )


@pytest.mark.parametrize("updates", ["rise_or_earlier", "rise", "never"])
def test_an_arrival_that_comes_sooner_counts_even_where_the_site_does_not_update_for_it(updates):
    script = report(5, latitude=33.3, magnitude=7.4) | report(8, 2, magnitude=6.6)
    assert messages(script, MID | {"updates": "rise"}) == [(5, "alert")]
    assert contact(script, MID | {"updates": updates}, seconds_before=5)[0] == 24.5


def test_an_arrival_that_moves_away_does_not_open_a_contact():
    farther = report(21, 2, latitude=33.0, magnitude=8.0)
    assert len(contact(report(5) | farther, MID, seconds_before=10)) == 2


def test_a_pulse_is_not_repeated_by_a_rise_but_by_an_alert_that_starts_anew():
    script = report(5) | report(15, 2, magnitude=6.6) | report(50, 3, magnitude=7.9)
    assert contact(script, pulse_s=2) == [5, 7, 50, 52]
    assert contact(script, pulse_s=2, once=True) == [5, 7]
    assert contact(script) == [5, 35, 50, 70]


def test_a_pulse_outlasts_the_alert_but_not_a_cancellation():
    assert contact(report(5), pulse_s=100) == [5, 105]
    assert contact(report(5) | cancel(8), pulse_s=100) == [5, 8]


def test_the_fire_code_preset():
    preset = PRESETS["fire_code_pa"]
    assert contact(report(5) | cancel(8), **preset) == [5, 17]
    script = report(5) | report(50, 2, magnitude=7.9) | report(55, quake=OTHER)
    assert contact(script, **preset) == [5, 17, 55, 67]


def test_the_fire_code_pulse_keeps_its_length_and_its_edge_beside_another():
    preset, second = PRESETS["fire_code_pa"], report(15, quake=OTHER)
    assert contact(report(5) | second, **preset) == [5, 17, 17.5, 29.5]
    assert contact(report(5) | second, once=True, pulse_s=100) == [5, 115]
    test = replace(decode(QUAKE.forecast(mode="test"))[0], dispatch=Dispatch(drives_outputs=True))
    assert contact({5: test} | second, NEAR | {"accept_test": True}, **preset) == [5, 15, 15.5, 27.5]


def test_a_cancellation_contact_goes_by_the_alert_that_is_cancelled():
    preset, prepared = PRESETS["cancellation_pulse"], report(3, one_station=True, magnitude=9.1)
    assert contact(prepared | cancel(8), NEAR | {"profile": "machine"}, **preset) == []
    assert contact(report(5) | cancel(20), days="2", **preset) == [20, 23]
    assert contact(report(5) | cancel(20), days="3", **preset) == []


def test_a_cancellation_contact_is_silent_without_an_alert_and_during_another():
    preset = PRESETS["cancellation_pulse"]
    assert contact(report(5) | cancel(8), **preset) == [8, 11]
    assert contact(report(5), **preset) == contact(report(5, magnitude=3.0) | cancel(8), **preset) == []
    assert contact(report(5) | report(6, quake=OTHER) | cancel(8), until=29, **preset) == []
    assert contact(report(5) | cancel(8) | report(9, quake=OTHER), **preset) == [8, 9]


@pytest.mark.parametrize("judged", [contact, messages])
@pytest.mark.parametrize(
    ("mode", "confirmed", "opted_in", "real_output", "drill_output"),
    [
        ("real", False, True, True, False),
        ("training", False, True, False, True),
        ("training", True, True, False, True),
        ("training", True, False, False, False),
        ("test", False, True, False, False),
        ("test", True, False, False, False),
        ("test", True, True, True, True),
    ],
)
def test_who_drives_what(judged, mode, confirmed, opted_in, real_output, drill_output):
    [sent] = decode(QUAKE.forecast(mode=mode))
    script = {5: replace(sent, dispatch=Dispatch(drives_outputs=True)) if confirmed else sent}
    site = NEAR | {"accept_test": opted_in, "accept_training": opted_in}
    assert bool(judged(script, site)) == real_output
    assert bool(judged(script, site, drills_only=True)) == drill_output


@pytest.mark.parametrize("pulse_s", [None, 100])
def test_a_real_alert_stops_a_drills_contact_for_good(pulse_s):
    script = report(5, mode="training") | report(8, quake=OTHER)
    assert contact(script, NEAR | {"accept_training": True}, drills_only=True, pulse_s=pulse_s) == [5, 8]


def test_an_operator_must_press_while_the_alert_runs():
    assert contact(report(5), operator=True) == contact(report(5) | {30: "press"}, operator=True) == []
    assert contact(report(5) | {9: "press"}, operator=True) == [9, 29.5]
    assert contact(report(5) | {9: "press"}, MID, operator=True, seconds_before=10) == [19.5, 49.5]
    assert contact(report(5) | {9: "press"} | report(50, 2, magnitude=7.9), operator=True) == [9, 29.5]


def test_working_hours_go_by_the_start_of_the_alert():
    assert datetime(2030, 12, 31, 23, 59, 45, tzinfo=JST) == ORIGIN
    tuesday, wednesday = report(5), report(20)
    evening, night = (
        {"hours_from": time(18), "hours_until": time(0)},
        {"hours_from": time(22), "hours_until": time(6)},
    )
    assert contact(tuesday, **evening) == [5, 29.5]
    assert contact(wednesday, **evening) == contact(tuesday, hours_from=time(9), hours_until=time(17)) == []
    assert contact(wednesday, days="3") == contact(wednesday, days="2", **night) == [20, 40]
    assert contact(tuesday, days="3") == contact(wednesday, days="3", **night) == []


def test_messages_go_out_on_alert_rise_and_cancellation_only():
    script = {second: QUAKE.forecast(second, after=second) for second in range(5, 25)}
    script |= report(10, 10, magnitude=7.0) | report(12, 12, areas=WARNED) | cancel(60)
    assert messages(script) == [(5, "alert"), (10, "rise"), (12, "rise"), (60, "cancel")]
    assert messages(script, once=True) == [(5, "alert"), (60, "cancel")]
    assert messages(script, min_intensity="5+", follows_cancellation=False) == [(10, "alert"), (12, "rise")]
    assert messages(script, min_intensity="7") == []
    assert messages(script, stage="cancellation") == [(60, "cancel")]


def test_an_arrival_that_comes_sooner_is_no_message():
    assert messages(report(5) | report(7, 2, latitude=34.15), MID) == [(5, "alert")]


def test_messages_from_the_prepare_stage():
    site, script = NEAR | {"profile": "machine"}, report(3, one_station=True) | report(5, 2)
    assert messages(script, site) == [(5, "alert")]
    assert messages(script, site, stage="prepare") == [(3, "prepare"), (5, "alert")]
