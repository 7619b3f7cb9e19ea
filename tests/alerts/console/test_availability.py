from datetime import timedelta

from django.utils import timezone

from alerts.console.availability import display_availability
from alerts.console.entries import PresenceEntry
from alerts.models import DisplayToken
from forecasts.models import Site
from tests.support.clients import display_token, make_site

START = timezone.now().replace(microsecond=0) - timedelta(days=1)


def at(seconds):
    return START + timedelta(seconds=seconds)


def kiosk(code="toyama", **times):
    display_token(make_site(code), "受付")
    DisplayToken.objects.filter(site__code=code).update(**{"created_at": at(-500), **times})
    return DisplayToken.objects.get(site__code=code)


def record(token, server, last_seen, *changes):
    rows = [(token.site_id, f"kiosk:{token.id}", state, at(since).timestamp()) for state, since in changes]
    PresenceEntry(server, last_seen.timestamp(), rows).archive()


def figures(sites, end):
    return [
        (a.expected_s, a.online_s, a.audible_s, a.outages) for a in display_availability(sites, START, end)
    ]


def test_either_server_will_do_and_a_dead_server_s_kiosks_are_offline(db):
    token = kiosk()
    record(token, "killed", at(400), ("online", -100), ("mute", 100), ("online", 200))
    record(token, "other", at(2000), ("online", 150), ("offline", 300), ("online", 900))
    assert figures(Site.objects.all(), at(1000)) == [(1000, 500, 450, 1)]


def test_only_the_time_with_a_token_counts_and_only_the_sites_asked_for(db):
    token, never_on = kiosk(created_at=at(100), revoked_at=at(300)), kiosk("naha")
    kiosk("late", created_at=at(5000))
    record(token, "one", at(2000), ("online", 150))
    assert figures(Site.objects.all(), at(1000)) == [(1000, 0, 0, 1), (200, 150, 150, 1)]
    assert [one.online_share for one in display_availability([never_on.site], START, at(1000))] == [0]


def test_a_running_server_s_kiosks_are_online_up_to_now_and_the_future_is_left_out(db):
    record(kiosk(), "running", timezone.now() - timedelta(seconds=10), ("online", -1))
    [one] = display_availability(Site.objects.all(), START, at(10**6))
    assert (one.online_share, one.audible_share, one.outages) == (1, 1, 0)
