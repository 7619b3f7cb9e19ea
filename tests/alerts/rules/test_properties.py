"""What holds in any order and under any repetition of one event's telegrams."""

from dataclasses import replace
from functools import cache

import orjson
from hypothesis import given, settings
from hypothesis import strategies as st

from alerts.displays.messages import alert_to_json, encode_alerts
from alerts.rules.alert import Stage
from alerts.rules.profiles import PROFILES
from receivers.formats import decode
from receivers.reports import Mode
from tests.alerts.rules.timeline import MID, NEAR, ORIGIN, QUAKE, Timeline
from tests.support.telegrams import area, station

SITES = {
    f"{profile}-{place['area_code']}-{eager}": {
        **place,
        "profile": profile,
        "accept_training": eager,
        "low_accuracy": "alert" if eager else "",
    }
    for profile in PROFILES
    for place in (NEAR, MID)
    for eager in (False, True)
}
PLACES = range(len(SITES))


@cache
def reports(mode):
    warned = [area("101", "5+", warning=True, long_period_class=3), area("102", "4", warning=True, plum=True)]
    telegrams = [
        QUAKE.forecast(1, magnitude=None, mode=mode),
        QUAKE.forecast(2, magnitude=8.0, one_station=True, mode=mode),
        QUAKE.forecast(3, magnitude=5.0, mode=mode),
        QUAKE.forecast(4, magnitude=7.0, product="VXSE44", mode=mode),
        QUAKE.forecast(4, magnitude=7.0, areas=warned, mode=mode),
        QUAKE.forecast(5, magnitude=6.0, origin=QUAKE.at(-4), mode=mode),
        QUAKE.forecast(6, magnitude=4.0, final=True, mode=mode),
        QUAKE.warning(1, areas=warned, mode=mode),
        QUAKE.realtime(1, stations=[station("S1", value=5.9), station("S2", value=1.0)], mode=mode),
        QUAKE.cancellation(3, mode=mode),
    ]
    return [decode(telegram)[0] for telegram in telegrams]


def timelines(*modes):
    report = st.sampled_from([report for mode in modes for report in reports(mode)])
    return st.lists(st.tuples(report, st.sampled_from([0, 0.5, 3, 25])), max_size=14)


def play(steps):
    """Yields each report's decisions, with every site's screen before and after."""
    engine, now = Timeline(**SITES).engine, ORIGIN.timestamp() + 5
    for report, pause in steps:
        now += pause
        engine.expire(now)
        before = [engine.alerts_at(place) for place in PLACES]
        decisions = engine.decide(report, now)
        yield decisions, before, [engine.alerts_at(place) for place in PLACES]


seeded = settings(max_examples=120, derandomize=True, deadline=None, database=None)


@seeded
@given(timelines("real"))
def test_a_live_alert_is_never_lowered_or_shortened(steps):
    for decisions, before, after in play(steps):
        for old, new in zip(before, after, strict=True):
            if old and old[0].stage == Stage.ALERT and not decisions.report.cancelled:
                assert new[0].stage == Stage.ALERT
                for field in ("intensity", "long_period_class", "warning", "ends_at"):
                    assert getattr(new[0], field) >= getattr(old[0], field)


@seeded
@given(timelines("real"))
def test_a_cancelled_event_is_never_revived(steps):
    cancelled = False
    for decisions, _, after in play(steps):
        assert not (cancelled and decisions.action.any())
        cancelled |= decisions.report.cancelled
        assert not cancelled or all(alert.stage == Stage.CANCELLED for screen in after for alert in screen)


@seeded
@given(timelines("real"))
def test_a_repeat_never_acts(steps):
    seen = set()
    for decisions, _, _ in play(steps):
        assert not (decisions.report in seen and decisions.action.any())
        seen.add(decisions.report)


@seeded
@given(timelines("real", "training"))
def test_drills_change_nothing_real_and_reach_no_site_that_has_not_opted_in(steps):
    def real_screens(steps):
        for _, _, after in play(steps):
            yield [repr([alert for alert in screen if alert.mode is Mode.REAL]) for screen in after]

    # In the drills' place, something that only lets the time pass.
    [nothing] = decode(QUAKE.observed())
    without_drills = [(report if report.mode is Mode.REAL else nothing, pause) for report, pause in steps]
    assert list(real_screens(steps)) == list(real_screens(without_drills))
    for _, _, after in play(steps):
        for columns, screen in zip(SITES.values(), after, strict=True):
            assert columns["accept_training"] or all(alert.mode is Mode.REAL for alert in screen)


@seeded
@given(timelines("real", "training"), st.permutations(PLACES), st.integers(0, len(SITES)))
def test_many_sites_are_encoded_at_once_as_each_alert_is_alone(steps, order, count):
    engine, now, places = Timeline(**SITES).engine, ORIGIN.timestamp() + 5, order[:count]
    for number, (report, pause) in enumerate(steps):
        now += pause
        engine.decide(replace(report, event_id=f'%s "\0 {number % 3}'), now)
        alone = [orjson.dumps(list(map(alert_to_json, engine.alerts_at(place))))[1:-1] for place in places]
        assert list(encode_alerts(engine.alert_table(places))) == alone
