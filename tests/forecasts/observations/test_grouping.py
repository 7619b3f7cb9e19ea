from collections import defaultdict
from dataclasses import replace
from itertools import permutations

import pytest

from forecasts.observations.grouping import group_threads
from forecasts.observations.threads import summarise, thread_key
from receivers.formats import decode
from tests.alerts.history.archive import felt, p2p_observed, past_quake
from tests.support.corpus import corpus_dir
from tests.support.telegrams import area, observed_area

A = past_quake(event_id="A")
POINTS = {"富山市石坂": 40}


def threads_of(telegrams):
    reports = defaultdict(list)
    for telegram in telegrams:
        for report in decode(telegram):
            reports[thread_key(report)].append(report)
    return [summarise(each) for each in reports.values()]


def keys(threads):
    return sorted([thread.key.partition("-")[0] for thread in group] for group in group_threads(threads))


def other(seconds=0, **changes):
    return replace(A, **{"event_id": "B", "origin": A.at(seconds), **changes})


def bulletin(code):
    return other().observed(areas=[observed_area(code, "4")], product="VXSE51", after=100)


@pytest.mark.parametrize(
    ("telegrams", "expected"),
    [
        ([felt(other(-8), "4")], [["A", "B"]]),
        ([felt(other(112), "4")], [["A"], ["B"]]),
        ([felt(other(latitude=34.0), "4")], [["A"], ["B"]]),
        ([felt(A, "4"), felt(other(), "4")], [["A"], ["B"]]),
        ([A.cancellation(), felt(other(), "4")], [["A"], ["B"]]),
        ([felt(A, "4"), p2p_observed(A, POINTS)], [["A", "at"]]),
        ([other(3).forecast()], [["A"], ["B"]]),
        ([other(3).forecast(assumed=True)], [["A", "B"]]),
        ([other(40).forecast(one_station=True)], [["A"], ["B"]]),
        (
            [other(20, magnitude=4.0).forecast(), p2p_observed(other(magnitude=4.2), POINTS)],
            [["A"], ["B", "at"]],
        ),
        ([bulletin("380")], [["A", "B"]]),
        ([bulletin("801")], [["A"], ["B"]]),
    ],
)
def test_threads_are_joined_by_time_and_place_in_any_order(telegrams, expected):
    for threads in permutations(threads_of([A.forecast(areas=[area("380", "4")]), *telegrams])):
        assert keys(threads) == expected


def test_the_source_is_the_settled_one_and_the_time_the_early_warnings():
    (thread,) = threads_of([felt(other(-8, event_id="A", magnitude=7.6), "4"), A.forecast()])
    assert (thread.source.magnitude, thread.earliest) == (7.6, A.origin.timestamp())


def test_real_earthquakes_with_two_ids_or_none():
    def files(*patterns):
        return threads_of(path.read_bytes() for each in patterns for path in corpus_dir().glob(each))

    assert keys(files("jma-xml/real-20230505215*/*")) == [["20230505215718", "20230505215807"]]
    assert keys(files("jma-xml/sample-20100705*/*")) == [["20100705065610", "20100705065511"]]
    noto = keys(files("jma-xml/real-20240101*/*", "p2pquake/real-20240101-noto/*"))
    assert ["20240101161010", "at", "at"] in noto
    assert ["20240101161133"] in noto
