"""Each observation lands on its own earthquake, in whatever order and from whichever provider it comes."""

import json
from collections import defaultdict
from dataclasses import replace
from importlib import import_module
from itertools import product
from random import Random

import pytest
import shapely
from django.core.management import call_command
from django.db import connection, transaction
from django.utils import timezone

from alerts.history.comparison import compare_pending
from alerts.history.links import event_url
from alerts.history.recent import load_recent
from alerts.models import ObservedRevision, PastEvent, SiteOutcome
from eewfleet.archive.sealing import seal_history
from forecasts.models import AreaName, Site
from forecasts.observations.grouping import group_threads
from forecasts.observations.matching import Gazetteer, Matching
from forecasts.observations.standing import standing_of
from forecasts.observations.store import enter_observation
from forecasts.observations.threads import split_threads, summarise, thread_key
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from receivers.intensity import intensity_at
from receivers.models import StoredReport
from receivers.reports import JST
from tests.alerts.history.archive import Archive, import_telegrams, load_stations
from tests.alerts.history.providers import JMAS_OWN, PLACES, PROVIDERS, Said, bulletin, full, quake_at
from tests.eewfleet.archive.past import problems
from tests.support.clients import make_site
from tests.support.telegrams import area

A = quake_at("09:30:05", magnitude=5.6)
NEIGHBOUR = quake_at("09:30:31", latitude=36.6, longitude=137.3, magnitude=5.2, name="富山県東部")
DISTANT = quake_at("09:30:31", latitude=26.0, longitude=128.0, magnitude=5.2, name="沖縄本島近海")
SAME_PLACE = quake_at("09:30:48", magnitude=4.1)
NEXT_MINUTE = quake_at("09:31:04", magnitude=5.6)
DEEP = quake_at("09:29:15", 55, latitude=36.9, longitude=135.2, depth_km=390, magnitude=6.0)
REVISED = replace(A, latitude=37.4, longitude=137.1, magnitude=5.9, name="石川県能登地方")

# What JMA said, and what then stands for each earthquake.
STORIES = {
    "two bulletins of one minute": (
        [bulletin(A, 120, noto="4"), bulletin(A, 135, noto="6-", toyama="4")],
        [{"noto": "6-", "toyama": "4"}],
    ),
    "a lower bulletin in the same minute": (
        [bulletin(A, 120, noto="6-"), bulletin(A, 135, noto="4")],
        [{"noto": "4"}],
    ),
    "a bulletin after the full report": (
        [full(A, 180, noto="3"), bulletin(A, 250, noto="4", fukui="3")],
        [{"noto": "3"}],
    ),
    "a stray bulletin with no sub-area in common": (
        [full(NEIGHBOUR, 160, toyama="1"), bulletin(NEIGHBOUR, 215, noto="3")],
        [{"toyama": "1"}],
    ),
    "a bulletin from two prefectures away": (
        [full(replace(A, latitude=38.2, longitude=138.4), 180, noto="1"), bulletin(NEIGHBOUR, 90, fukui="3")],
        [{"noto": "1"}, {"fukui": "3"}],
    ),
    "a false bulletin": (
        [bulletin(A, 100, noto="7", toyama="5+", fukui="4"), full(A, 600, noto="3", toyama="1")],
        [{"noto": "3", "toyama": "1"}],
    ),
    "a revised source": (
        [full(A, 180, noto="4"), replace(full(REVISED, 500, 2, noto="5-", toyama="2"), comments="0256 0262")],
        [{"noto": "5-", "toyama": "2"}],
    ),
    "a deep earthquake": (
        [bulletin(DEEP, 150, toyama="3"), Said(DEEP, "VXSE52", 200), full(DEEP, 300, toyama="3", noto="2")],
        [{"toyama": "3", "noto": "2"}],
    ),
    "bulletins of two earthquakes": (
        [bulletin(A, 100, noto="4"), bulletin(DISTANT, 100, naha="3")],
        [{"noto": "4"}, {"naha": "3"}],
    ),
    "one earthquake's bulletin and another's full report": (
        [full(A, 180, noto="4"), bulletin(DISTANT, 100, naha="3")],
        [{"noto": "4"}, {"naha": "3"}],
    ),
    "neighbours of one minute": (
        [bulletin(A, 90, noto="4"), full(A, 180, noto="4"), full(NEIGHBOUR, 300, toyama="3")],
        [{"noto": "4"}, {"toyama": "3"}],
    ),
    "one place twice in a minute": (
        [full(A, 180, noto="5-", toyama="3"), full(SAME_PLACE, 300, noto="2")],
        [{"noto": "5-", "toyama": "3"}, {"noto": "2"}],
    ),
    "one place in the next minute": (
        [full(A, 180, noto="4"), bulletin(NEXT_MINUTE, 90, noto="3"), full(NEXT_MINUTE, 300, noto="3")],
        [{"noto": "4"}, {"noto": "3"}],
    ),
    "an earthquake that had only a bulletin": (
        [bulletin(SAME_PLACE, 90, noto="3"), full(NEXT_MINUTE, 180, noto="4")],
        [{"noto": "3"}, {"noto": "4"}],
    ),
}


@pytest.fixture
def sites(db):
    for code, (spec, name, _) in PLACES.items():
        make_site(code, latitude=spec.latitude, longitude=spec.longitude, area_code=spec.area_code)
        AreaName.objects.create(code=spec.area_code, name=name, learned=False)


@pytest.fixture
def stations(sites):
    load_stations(*(spec for spec, _, _ in PLACES.values()))


def unordered(earthquakes):
    return sorted(sorted(each.items()) for each in earthquakes)


def observed():
    assert not PastEvent.objects.exclude(error="", stale=False).exists()
    found = {event.id: {} for event in PastEvent.objects.all()}
    for event, site, rank in SiteOutcome.objects.exclude(observed=None).values_list(
        "event", "site__code", "observed"
    ):
        found[event][site] = intensity_at(rank)
    return unordered(found.values())


def grouped(telegrams):
    """What `observed` gives once these have come, with no database."""
    specs = [spec for spec, _, _ in PLACES.values()]
    gazetteer = Gazetteer(specs, {spec.area_code: name for spec, name, _ in PLACES.values()})
    sites = [SiteSpec(k, k, s.latitude, s.longitude, area_code=s.area_code) for k, (s, *_) in PLACES.items()]
    keyed, found = defaultdict(list), []
    for (report,) in map(decode, telegrams):
        keyed[thread_key(report)].append(report)
    threads = {key: some for each in keyed.values() for key, some in split_threads(each).items()}
    for group in group_threads(summarise(some, key) for key, some in threads.items()):
        standing = standing_of([report for thread in group for report in threads[thread.key]])
        matched = Matching(standing, gazetteer).observations(sites) if standing else {}
        found.append({sites[place].code: intensity_at(each.intensity) for place, each in matched.items()})
    return unordered(found)


def after(telegrams, receive=None):
    """What is observed, and all that names the events, once these have come one by one."""
    with transaction.atomic():
        receive = receive or Archive().receive
        for telegram in telegrams:
            receive(telegram)
        named = set(PastEvent.objects.values_list("event_id", "name", "began_at", "threads__key"))
        result = observed(), named
        transaction.set_rollback(True)
    return result


@pytest.mark.parametrize(
    "story",
    [
        "two bulletins of one minute",
        "a false bulletin",
        "bulletins of two earthquakes",
        "one place twice in a minute",
    ],
)
def test_the_history_is_the_same_in_any_order_live_or_imported(stations, story):
    said, expected = STORIES[story]
    random = Random(story)
    telegrams = [send(each) for each in said for send in (random.choice(JMAS_OWN), Said.p2p)]
    random.shuffle(telegrams)
    live = after(telegrams)
    assert live[0] == unordered(expected)
    assert after(telegrams[::-1], import_telegrams) == live


@pytest.mark.parametrize("story", STORIES)
def test_in_a_shuffled_order_from_every_mixture_of_providers(story):
    said, expected = STORIES[story]
    random = Random(story)
    for senders in product([[Said.xml], [Said.dmdata], [Said.p2p], PROVIDERS], repeat=len(said)):
        telegrams = [send(each) for each, some in zip(said, senders, strict=True) for send in some]
        random.shuffle(telegrams)
        assert grouped(telegrams) == unordered(expected), senders


def test_a_relays_report_finds_the_early_warning_of_its_own_earthquake(archive, stations):
    early = [DEEP.forecast(after=60, areas=[area("380", "3", name="富山県東部")]), NEIGHBOUR.forecast()]
    archive.receive(*early, full(A, 200, noto="4").p2p(), full(DEEP, 300, toyama="2").p2p())
    archive.receive(full(NEIGHBOUR, 300, toyama="3").p2p())
    at_toyama = SiteOutcome.objects.filter(site__code="toyama").values_list("event__event_id", "observed")
    assert dict(at_toyama) == {DEEP.event_id: 2, NEIGHBOUR.event_id: 3}
    assert PastEvent.objects.count() == 3


@pytest.mark.parametrize("send", JMAS_OWN)
def test_a_withdrawal_voids_only_what_was_sent_before_it(send):
    false, withdrawal = bulletin(A, 120, noto="7"), Said(A, "VXSE51", 130, withdrawal=True)
    assert grouped([send(withdrawal), false.p2p()]) == [[]]
    for again in (send(true := bulletin(A, 140, noto="3")), true.p2p()):
        assert grouped([again, send(withdrawal), send(false), false.p2p()]) == [[("noto", "3")]]


def test_a_relay_that_says_it_corrects_may_move_the_source_far():
    corrected = full(replace(A, latitude=36.7, magnitude=4.4), 600, toyama="2").p2p("ScaleAndDestination")
    assert grouped([corrected, full(A, 180, noto="4").p2p()]) == [[("toyama", "2")]]


def test_with_no_list_of_stations_a_bulletin_stays_only_if_the_relays_full_report_bears_it_out(sites):
    first = bulletin(A, 100, noto="5-", toyama="4").p2p()
    assert after([first, full(A, 300, noto="5+", toyama="4").p2p()])[0] == [[("noto", "5-"), ("toyama", "4")]]
    assert after([first, full(A, 300, noto="5+", toyama="1").p2p()])[0] == [[]]


def test_displays_are_told_when_a_bulletins_earthquake_turns_out_to_be_another(archive, stations):
    now = timezone.now().astimezone(JST)
    quake = quake_at(f"{now:%H:%M}:05", day=now.date())
    Site.objects.filter(code="noto").update(retired_at=quake.at(-86400))
    archive.receive(bulletin(quake, 100, fukui="4").p2p())
    assert load_recent()["fukui"]["intensity"] == "4"
    told = ObservedRevision.objects.get().revision
    archive.receive(full(quake, 300, noto="1").p2p())
    assert load_recent() == {}
    assert ObservedRevision.objects.get().revision != told


def test_an_entry_by_staff_stays_with_its_event_when_another_of_that_minute_comes(archive, stations):
    archive.receive(bulletin(A, 100, noto="4").p2p())
    event = PastEvent.objects.get()
    enter_observation(event.outcomes.get().site, event.event_id, "5-", "", "user:a")
    archive.receive(bulletin(DISTANT, 100, naha="3").p2p())
    assert observed() == [[("naha", "3")], [("noto", "5-")]]


@pytest.mark.parametrize("how", ["rebuild", "migration"])
def test_reports_stored_without_their_seconds_are_read_again_and_stay_sealed(
    archive, stations, monkeypatch, how
):
    save = StoredReport.save

    def as_first_released(stored, **options):
        del stored.content["sent_at"], stored.content["detected_at"]
        stored.content["source"] = stored.content["source"] and stored.content["source"] | {"name": "中米"}
        save(stored, **options)

    monkeypatch.setattr(StoredReport, "save", as_first_released)
    earlier, later = STORIES["a lower bulletin in the same minute"][0]
    deep = full(replace(DEEP, latitude=30.0), 300, naha="1")
    archive.receive(later.framed(), b"[%b]" % earlier.dmdata(), deep.xml(), deep.p2p())
    seal_history()
    SiteOutcome.objects.update(observed=0)
    if how == "rebuild":
        call_command("rebuild_comparison")
    else:
        with connection.cursor() as cursor:
            cursor.execute(import_module("alerts.migrations.0004_compare_again").COMPARE_AGAIN)
        compare_pending()
    assert observed() == [[("naha", "1")], [("noto", "4")]]
    assert PastEvent.objects.get(event_id=DEEP.event_id).name == DEEP.name
    assert problems() == []


def test_the_pages_list_reports_of_one_minute_as_they_were_sent(archive, stations, signed_in):
    earlier, later = STORIES["two bulletins of one minute"][0]
    archive.receive(later.xml(), earlier.xml())
    client = signed_in()
    for code in ("", "noto"):
        page = client.get(event_url("real", A.event_id, code)).text
        assert 0 < page.index("09:32:05") < page.index("09:32:20")


def test_outlines_give_a_relays_stations_their_sub_area(archive, sites, tmp_path):
    load_stations(replace(PLACES["noto"][0], latitude=37.2, area_code=""))
    archive.receive(full(A, 180, noto="4").p2p())
    assert observed() == [[]]
    shape = shapely.box(136.6, 36.9, 137.4, 37.6).__geo_interface__
    features = [{"type": "Feature", "properties": {"code": "390", "name": "石川県能登"}, "geometry": shape}]
    (path := tmp_path / "areas.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    call_command("load_reference", str(path))
    compare_pending()
    assert observed() == [[("noto", "4")]]
