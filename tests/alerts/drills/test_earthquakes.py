"""What each kind of drill does at each kind of site."""

from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from alerts.drills.forms import DrillForm
from alerts.drills.proposal import outlooks
from alerts.drills.replays import recent_events
from alerts.drills.scenarios import DEMO, SCENARIOS
from alerts.drills.script import reports_of
from alerts.rules.decisions import Action, Reason
from eewfleet.demo.sites import demo_sites
from forecasts.models import Site
from receivers.formats import decode, native
from receivers.reports import JST, Mode
from receivers.storage import store_report, store_telegram
from tests.alerts.drills.making import FORM, drafted
from tests.support.clients import make_site
from tests.support.telegrams import Quake, area

pytestmark = pytest.mark.django_db
NOTO = {"kind": "hypocentre", "latitude": 37.5, "longitude": 137.2, "depth_km": 10, "magnitude": 7.6}


def steps(**values):
    return {outlook.site.code: outlook.step for outlook in outlooks(drafted(everywhere=True, **values))}


def reasons(**values):
    return {code: step.reason for code, step in steps(**values).items()}


@pytest.fixture
def kinds_of_site():
    make_site(accept_training=True)
    make_site("shop", accept_training=True, profile="public_broadcast")
    make_site("relay", accept_training=True, basis="area")
    make_site("naha", accept_training=True)
    make_site("out")


def archive(*telegrams):
    for number, telegram in enumerate(telegrams):
        stored = store_telegram(str(number), telegram, len(telegram), timezone.now(), "")
        store_report(stored, 0, decode(telegram)[0])


def test_a_fixed_intensity_counts_as_warned_from_5_lower(kinds_of_site):
    alike = dict.fromkeys(("toyama", "relay", "naha"), Reason.THRESHOLD) | {"out": Reason.NOT_OPTED_IN}
    assert reasons(intensity="5-") == alike | {"shop": Reason.WARNING}
    assert reasons(intensity="4") == alike | {"shop": Reason.NO_WARNING}
    assert steps(lead_s=42)["naha"].lead_s == 42


def test_a_hypocentre_reaches_sites_that_follow_warnings_or_relay_areas(kinds_of_site):
    found = steps(**NOTO)
    assert {code: step.reason for code, step in found.items()} == {
        "toyama": Reason.THRESHOLD,
        "shop": Reason.WARNING,
        "relay": Reason.THRESHOLD,
        "naha": Reason.BELOW_THRESHOLD,
        "out": Reason.NOT_OPTED_IN,
    }
    assert found["relay"].intensity == found["toyama"].intensity == "5+"
    assert found["relay"].lead_s == pytest.approx(found["toyama"].lead_s, abs=0.01)
    assert not steps(**NOTO | {"magnitude": 4.0})["shop"].warning


def test_an_opt_in_is_judged_at_the_drills_time():
    make_site(accept_training=True, accept_training_until=timezone.now() + timedelta(hours=1))
    assert reasons() == {"toyama": Reason.THRESHOLD}
    assert reasons(at=timezone.now() + timedelta(hours=2)) == {"toyama": Reason.NOT_OPTED_IN}
    assert reasons(mode="test") == {"toyama": Reason.NOT_OPTED_IN}


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_alerts_somewhere_in_telegrams_that_are_never_real(name):
    Site.objects.bulk_create(demo_sites())
    drill = drafted(kind="scenario", scenario=name, everywhere=True)
    assert sum(outlook.step.action is Action.ALERT for outlook in outlooks(drill)) >= 5
    reports = reports_of(drill, timezone.now())
    assert [decode(native.write(report))[0] for report in reports] == reports
    assert {(report.mode, report.dispatch.drives_outputs) for report in reports} == {(Mode.TRAINING, False)}


def test_the_demo_gives_a_good_part_of_its_sites_a_countdown_at_once():
    Site.objects.bulk_create(demo_sites())
    found = steps(kind="scenario", scenario=DEMO)
    counting = {code for code, step in found.items() if step.action and step.lead_s > 5 and not step.after_s}
    assert "toyama" in counting
    assert len(counting) >= 10
    assert found["naha"].action is Action.NONE


def test_a_replay_keeps_the_intervals_and_is_no_longer_real():
    make_site(accept_training=True)
    quake = Quake(origin=datetime(2024, 1, 1, 16, 10, tzinfo=JST), event_id="20240101161000")
    warned = [area("380", "5+", warning=True, arrival=quake.at(25))]
    second = quake.forecast(2, after=9, magnitude=7.4, areas=warned)
    archive(second, quake.forecast(1), second + b" ", quake.cancellation(2, after=20), quake.observed())
    assert recent_events() == [(quake.event_id, "2024-01-01 16:10 能登半島沖 M7.4")]

    drill, start = drafted(kind="replay", event=quake.event_id), timezone.now()
    reports = reports_of(drill, start)
    assert [((r.issued_at - start).seconds, r.cancelled) for r in reports] == [
        (0, False),
        (4, False),
        (15, True),
    ]
    assert reports[1].areas[0].arrival == start + timedelta(seconds=20)
    assert reports[1].source.origin_time == start - timedelta(seconds=5)
    assert {(r.mode, r.event_id) for r in reports} == {(Mode.TRAINING, drill.event_id)}
    assert outlooks(drill)[0].step.action is Action.ALERT


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"mode": "real"}, "mode"),
        ({"sites": []}, "sites"),
        ({"sites": ["nowhere"]}, "sites"),
        ({"groups": ["nobody"]}, "groups"),
        ({"intensity": "8"}, "intensity"),
        ({"lead_s": -1}, "lead_s"),
        ({"at": "2020-01-01T00:00"}, "at"),
        ({"at": "9999-12-31T23:59"}, "at"),
        ({"kind": "replay", "event": "unknown"}, "event"),
        (NOTO | {"latitude": ""}, "latitude"),
        (NOTO | {"magnitude": "nan"}, "magnitude"),
    ],
)
def test_bad_input_names_its_field(values, field):
    make_site()
    assert list(DrillForm(FORM | values).errors) == [field]


def test_the_fields_of_another_kind_are_ignored():
    make_site()
    assert drafted(magnitude="x").title_en == "Intensity 5- in 15 s"
