from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from io import StringIO

import pytest
from django.core.management import call_command
from django.db import connection, transaction
from django.utils import timezone

from alerts.history import comparison, outcomes
from alerts.history.comparison import compare_pending
from alerts.models import EventThread, PastEvent, SiteOutcome, Tally
from forecasts.methods.sensor_network import reading_report
from forecasts.models import Sensor, SensorPeak, Site
from forecasts.observations.store import enter_observation
from receivers.formats import native
from receivers.intensity import rank_of
from receivers.journal.archiving import lock_history
from receivers.reports import Accuracy
from tests.alerts.history.archive import (
    STATION,
    confirm,
    felt,
    load_stations,
    outcome,
    p2p_observed,
    past_quake,
)
from tests.support.clients import make_site
from tests.support.telegrams import area, link_test, observed_area


def derived():
    """Everything, without the keys that a rebuild changes."""
    names = [field.name for field in SiteOutcome._meta.concrete_fields if field.name != "event"]
    return (
        set(SiteOutcome.objects.values_list("event__event_id", *names)),
        set(EventThread.objects.values_list("key", "event__event_id", "event__max_observed", "event__stale")),
        {(*row[:2], *row[2]) for row in Tally.objects.values_list("event__event_id", "group", "counts")},
    )


def test_an_alert_is_unverified_until_an_observation_comes(archive, toyama, naha):
    load_stations()
    quake = past_quake()
    archive.receive(quake.forecast(1), quake.forecast(2, after=8, magnitude=7.3), link_test())
    archive.receive(quake.forecast(3, after=12, magnitude=6.5))
    found = outcome(quake)
    assert (found.verdict, found.basis, found.observed) == ("unverified", "no_report", None)
    assert (found.forecast, found.last_forecast, found.alerted_at) == (rank_of("5-"), 4, quake.at(5.5))
    assert found.lead_s == pytest.approx(20.5, abs=1)

    archive.receive(felt(quake, "4", area_max="5+"))
    found = outcome(quake)
    assert (found.verdict, found.observed) == ("hit", 4)
    assert (found.basis, found.place, found.distance_km) == ("station", STATION.name, 1.1)
    assert PastEvent.objects.get().outcomes.count() == 1


@pytest.mark.parametrize(
    ("settings", "magnitude", "observed", "verdict"),
    [
        ({}, 7.0, "3", "hit"),
        ({}, 7.0, "2", "false_alert"),
        ({}, 5.0, "3", "miss"),
        ({}, 5.0, "2", "quiet"),
        ({}, 5.0, "震度５弱以上未入電", "miss"),
        ({"min_intensity": "6-"}, 9.0, "震度５弱以上未入電", "unverified"),
        ({"profile": "warning_only"}, 7.0, "3", "quiet"),
        ({"profile": "warning_only"}, 7.0, "4", "miss"),
    ],
)
def test_verdicts(archive, settings, magnitude, observed, verdict):
    make_site(**settings, latitude=37.2 if magnitude == 9 else 36.7)
    quake = past_quake(magnitude=magnitude)
    archive.receive(quake.forecast(), felt(quake, observed))
    assert outcome(quake).verdict == verdict


def test_an_alert_on_a_warning_is_judged_by_the_warnings_own_level(archive):
    make_site(min_intensity="6-")
    quake = past_quake()
    archive.receive(quake.warning(areas=[area("380", "4", warning=True)]), felt(quake, "4"))
    assert (outcome(quake).verdict, outcome(quake).threshold) == ("hit", 4)


def test_being_left_out_of_a_report_counts_only_as_far_as_the_report_goes(archive):
    make_site("toyama"), make_site("keen", min_intensity="2"), make_site("nowhere", area_code="")
    quake, elsewhere = past_quake(), [observed_area("390", "4")]

    def verdicts():
        return [
            (outcome(quake, code).basis, outcome(quake, code).verdict)
            for code in ("toyama", "keen", "nowhere")
        ]

    archive.receive(quake.forecast(), quake.observed(areas=elsewhere, product="VXSE51", after=90))
    assert verdicts() == [
        ("unlisted", "false_alert"),
        ("unlisted", "unverified"),
        ("unmatched", "unverified"),
    ]
    archive.receive(quake.observed(areas=elsewhere))
    assert verdicts() == [
        ("unlisted", "false_alert"),
        ("unlisted", "false_alert"),
        ("unmatched", "unverified"),
    ]


def test_a_cancelled_alert_is_a_false_one(archive, toyama):
    quake = past_quake()
    archive.receive(quake.forecast(), quake.cancellation(after=20))
    assert (outcome(quake).verdict, PastEvent.objects.get().cancelled) == ("false_alert", True)


def test_a_correction_and_a_withdrawal_change_the_outcome(archive, toyama):
    quake = past_quake()
    archive.receive(quake.forecast(), felt(quake, "5+"), felt(quake, "2", after=600, corrected=True))
    assert (outcome(quake).observed, outcome(quake).verdict) == (2, "false_alert")
    archive.receive(quake.cancellation(product="VXSE53", after=900))
    assert (outcome(quake).observed, outcome(quake).verdict) == (None, "unverified")
    event = PastEvent.objects.get()
    assert (event.withdrawn, event.cancelled) == (True, False)


def test_shaking_with_no_early_warning_or_an_imported_one_is_no_miss(archive, toyama):
    unwarned, imported = past_quake(1), past_quake(2)
    archive.receive(felt(unwarned, "4"), imported.forecast(), felt(imported, "4"), decide=False)
    assert [outcome(quake).verdict for quake in (unwarned, imported)] == ["unwarned", "not_evaluated"]


@pytest.mark.parametrize("order", [1, -1])
def test_reports_under_another_id_or_none_join_their_earthquake_in_any_order(archive, toyama, order):
    load_stations()
    quake = past_quake()
    telegrams = [
        quake.forecast(),
        felt(quake, "3", event_id="other"),
        p2p_observed(quake, {STATION.name: 45}, 500),
    ]
    for telegram in telegrams[::order]:
        archive.receive(telegram)
    assert PastEvent.objects.get().event_id == quake.event_id
    assert (outcome(quake).observed, outcome(quake).verdict) == (rank_of("5-"), "hit")
    assert Tally.objects.filter(group=None).count() == 1


def test_loading_the_stations_compares_old_events_again(archive, toyama):
    quake = past_quake()
    archive.receive(quake.forecast(), felt(quake, "3", area_max="5-"))
    assert (outcome(quake).basis, outcome(quake).observed) == ("area", rank_of("5-"))
    load_stations()
    compare_pending()
    assert (outcome(quake).basis, outcome(quake).observed) == ("station", 3)


def test_a_sensor_overrides_jma_and_a_person_overrides_both(archive, toyama):
    quake, sensor = past_quake(), Sensor.objects.create(site=toyama)
    reading = reading_report(sensor.id, toyama.spec(), 5.2, quake.at(30))
    archive.receive(quake.forecast(), felt(quake, "3"))
    archive.receive(native.write(replace(reading, event_id="S1", accuracy=Accuracy.MULTI_STATION)))
    for value in (2.0, 5.2):
        SensorPeak.objects.create(
            site=toyama, sensor=sensor, event_id="S1", value=value, measured_at=quake.at(30)
        )

    def observed():
        compare_pending()
        return outcome(quake).basis, outcome(quake).observed

    assert observed() == ("sensor", rank_of("5+"))
    assert (outcome(quake).reported, outcome(quake).forecast) == (3, 4)
    enter_observation(toyama, quake.event_id, "2", "", "user:a")
    assert observed() == ("staff", 2)
    enter_observation(toyama, quake.event_id, "", "", "user:a")
    assert observed() == ("sensor", rank_of("5+"))


def test_a_drill_stays_apart_from_an_earthquake_with_its_id(archive):
    make_site(accept_training=True)
    quake = past_quake()
    drill = replace(quake, mode="training")
    archive.receive(drill.forecast(), felt(quake, "4"))
    assert (outcome(drill).verdict, outcome(drill).observed) == ("drill", None)
    assert outcome(quake).verdict == "unwarned"


def test_an_outcome_keeps_the_site_as_it_was_even_once_retired(archive, toyama):
    quake = past_quake()
    archive.receive(quake.forecast())
    Site.objects.update(min_intensity="7", group="moved", area_code="801", retired_at=timezone.now())
    archive.receive(felt(quake, "3"))
    assert (outcome(quake).verdict, outcome(quake).group) == ("hit", "north")


def test_running_again_or_rebuilding_changes_nothing(
    archive, toyama, naha, django_assert_max_num_queries, monkeypatch
):
    load_stations()
    for day in (1, 2, 3):
        quake = past_quake(day, magnitude=4.5 + day)
        archive.receive(quake.forecast(), felt(quake, "3"), p2p_observed(quake, {STATION.name: 30}))
    confirm(quake, toyama, 0.2)
    before = derived()
    with django_assert_max_num_queries(4):
        compare_pending()
    monkeypatch.setattr(comparison, "_REPORTS_PER_ROUND", 2)
    call_command("rebuild_comparison", stdout=(said := StringIO()))
    assert derived() == before
    assert said.getvalue() == "Compared 3 events; 0 failed.\n"


def test_an_event_that_cannot_be_compared_says_so_and_holds_up_no_other(archive, toyama, monkeypatch):
    first, second, describe = past_quake(1), past_quake(2), outcomes.EventComparison._describe

    def fail_for_second(self):
        assert self._event.event_id != second.event_id
        describe(self)

    monkeypatch.setattr(outcomes.EventComparison, "_describe", fail_for_second)
    archive.receive(first.forecast(), second.forecast())
    assert outcome(first).alerted_at
    assert "AssertionError" in PastEvent.objects.get(event_id=second.event_id).error


def test_runs_at_once_agree_and_none_waits_for_the_archiver(transactional_db, archive, toyama):
    quakes = [past_quake(day) for day in range(1, 6)]
    archive.receive(*(t for quake in quakes for t in (quake.forecast(), felt(quake, "4"))), compare=False)

    def compare(wait):
        try:
            compare_pending(wait)
        finally:
            connection.close()

    with transaction.atomic(), ThreadPoolExecutor(4) as pool:
        lock_history()
        list(pool.map(compare, [False, True, False, True]))
    assert [outcome(quake).verdict for quake in quakes] == ["hit"] * 5
    assert Tally.objects.count() == 10
