from datetime import UTC, datetime

import pytest

from forecasts.models import Site

LIST = "/admin/forecasts/site/"
PAST = datetime(2020, 1, 1, tzinfo=UTC)


def act(client, action, sites, query="", **values):
    selection = {"action": action, "_selected_action": [site.id for site in sites]}
    return client.post(LIST + query, selection | values, follow=True)


def test_only_ticked_settings_of_selected_sites_change(admin_client, admin_user, add_site, signals):
    sites = [add_site("a", hold_s=99, arv400=2), add_site("b", min_intensity="5-")]
    add_site("c", arv400=2)
    values = {"min_intensity": "5-", "arv400": "", "hold_s": "nonsense", "profile": "machine", "code": "x"}
    page = act(
        admin_client, "change_settings", sites, count=2, change=["min_intensity", "arv400", "code"], **values
    )
    assert "Sites changed: 1." in page.text
    assert signals == [(admin_user, [("a", {"min_intensity": ("3", "5-"), "arv400": (2, None)}, False)])]
    assert list(Site.objects.values_list("min_intensity", "arv400", "hold_s", "profile")) == [
        ("5-", None, 99, "detailed"),
        ("5-", None, 20, "detailed"),
        ("3", 2, 20, "detailed"),
    ]


@pytest.mark.parametrize("answer", ["yes", "no"])
def test_an_opt_in_replaces_its_expiry(admin_client, add_site, answer):
    site = add_site("a", accept_test=answer == "no", accept_test_until=PAST)
    act(admin_client, "change_settings", [site], count=1, change="accept_test", accept_test=answer)
    assert Site.objects.values_list("accept_test", "accept_test_until").get() == (answer == "yes", None)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "Tick at least one"),
        ({"change": "hold_s", "hold_s": 0}, "greater than or equal to 1"),
        ({"change": "hold_s"}, "required"),
        ({"change": "accept_test"}, "required"),
        ({"change": "accept_test", "accept_test": "yes", "accept_test_until": "2020-01-01T00:00"}, "is past"),
        ({"change": "group", "group": "g", "count": 5}, "number of selected sites has changed"),
    ],
)
def test_a_bad_change_is_sent_back(admin_client, add_site, signals, values, message):
    assert message in act(admin_client, "change_settings", [add_site("a")], **{"count": 1} | values).text
    assert signals == []


def test_select_all_reaches_every_filtered_site_without_listing_them(admin_client, add_site):
    many = Site.objects.bulk_create(
        Site(code=f"s{number}", name="s", group="g", latitude=35, longitude=139) for number in range(1500)
    )
    add_site("other")
    page = act(admin_client, "change_settings", many[:100], "?group=g", select_across=1, index=0)
    assert (page.context["count"], len(page.context["selection"])) == (1500, 102)
    values = {"select_across": 1, "count": 1500, "change": "profile", "profile": "machine"}
    act(admin_client, "change_settings", many[:100], "?group=g", **values)
    assert [site.code for site in Site.objects.exclude(profile="machine")] == ["other"]


def test_retiring_asks_first_and_can_be_undone(admin_client, add_site):
    sites = [add_site("a"), add_site("b", retired_at=PAST)]
    assert "does not alert" in act(admin_client, "retire", sites, "?state=all", index=0).text
    assert Site.objects.active().count() == 1
    act(admin_client, "retire", sites, "?state=all", count=1)
    assert (Site.objects.active().count(), Site.objects.get(code="b").retired_at) == (0, PAST)
    act(admin_client, "restore", sites, "?state=retired", index=0)
    assert Site.objects.active().count() == 2
