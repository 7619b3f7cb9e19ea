from dataclasses import replace
from datetime import timedelta

from django.utils import timezone

from alerts.history.recent import load_follow_ups, load_recent, unexpired
from alerts.models import Output
from tests.alerts.history.archive import STATION, felt, load_stations
from tests.support.clients import Display, Ingest, make_site
from tests.support.telegrams import Quake


def hours_ago(hours, **changes):
    return Quake(timezone.now().replace(second=8, microsecond=0) - timedelta(hours=hours), **changes)


def test_the_latest_observation_keeps_the_strongest_of_the_day_beside_it(archive, toyama, naha):
    old, main, after, drill = hours_ago(25), hours_ago(20), hours_ago(2), hours_ago(1, mode="training")
    archive.receive(felt(old, "7"), felt(main, "6-"), felt(after, "2"), felt(drill, "7"))
    ((code, observed),) = load_recent().items()
    assert (code, observed["event_id"], observed["intensity"]) == ("toyama", after.event_id, "2")
    assert (observed["strongest"]["event_id"], observed["strongest"]["intensity"]) == (main.event_id, "6-")
    now = timezone.now().timestamp()
    assert unexpired(observed, now + 5 * 3600) == observed | {"strongest": None}
    assert unexpired(observed, now + 23 * 3600) is None


def test_recipients_are_followed_up_for_each_alert_under_each_of_its_ids(archive, toyama, naha):
    main, between, silent, unheard = (hours_ago(hours) for hours in (5, 4, 3, 2))
    split = replace(main, event_id=f"{int(main.event_id) + 1}")
    archive.receive(main.forecast(), split.forecast(), felt(main, "6-"))
    archive.receive(between.forecast(), felt(between, "4"), felt(silent, "2"), unheard.forecast())
    assert load_follow_ups() == {}
    for site in (toyama, naha):
        Output.objects.create(site=site, kind="webhook")
    [(code, found)] = load_follow_ups().items()
    assert (code, {key: observed and observed["intensity"] for key, observed in found.items()}) == (
        "toyama",
        {main.event_id: "6-", split.event_id: "6-", between.event_id: "4", unheard.event_id: None},
    )


def test_an_observation_reaches_the_display_and_so_does_its_withdrawal(web, worker):
    load_stations()
    quake = Quake()
    with Display(web, make_site()) as display, Ingest(web) as ingest:
        ingest.deliver(quake.forecast())
        ingest.deliver(felt(quake, "5-", after=6))
        assert display.next("state", lambda state: state["observed"])["observed"] == {
            "event_id": quake.event_id,
            "at": quake.origin.isoformat(),
            "name": quake.name,
            "intensity": "5-",
            "or_more": False,
            "basis": "station",
            "station": STATION.name,
            "distance_km": 1.1,
            "strongest": None,
        }
        ingest.deliver(quake.cancellation(product="VXSE53", after=7))
        display.next("state", lambda state: state["observed"] is None)
