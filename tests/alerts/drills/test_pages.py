from html import unescape

import pytest

from alerts.drills.proposal import new_event_id
from alerts.models import Drill
from alerts.rules.decisions import Action
from forecasts.models import Site
from tests.alerts.drills.making import FORM, make_output, sent
from tests.support.clients import make_site
from tests.support.people import make_user


@pytest.fixture(autouse=True)
def site(db, client):
    client.force_login(make_user())
    return make_site(accept_training=True, accept_test=True)


@pytest.mark.parametrize(("role", "reads", "starts"), [("auditor", 200, 403), ("staff", 403, 403)])
def test_auditors_only_read_and_staff_see_nothing(client, site, settings, role, reads, starts):
    settings.DEMO, drill = True, sent()
    client.force_login(make_user(role, sites=[site]))
    for page in ("", f"{drill.id}/", "preview/", "preview/toyama/"):
        assert client.get(f"/drills/{page}").status_code == reads
    for page in ("new/", "demo/", f"{drill.id}/stop/"):
        assert client.post(f"/drills/{page}", FORM | {"send": new_event_id()}).status_code == starts
    assert Drill.objects.get().stopped_at is None


def test_the_demo_plays_only_in_the_demo(client, settings):
    settings.DEMO = False
    assert client.post("/drills/demo/").status_code == 404
    settings.DEMO = True
    assert client.get("/drills/demo/").status_code == 405
    assert client.post("/drills/demo/").url == "/"
    assert client.post("/drills/demo/", headers={"Accept": "application/json"}).status_code == 204
    assert list(Drill.objects.values_list("mode", "site_codes")) == [("training", None)] * 2


def test_confirming_sends_nothing_and_sending_twice_sends_once(client):
    event_id = client.post("/drills/new/", FORM).context["drill"].event_id
    assert not Drill.objects.exists()
    first, second = (client.post("/drills/new/", FORM | {"send": event_id}) for _ in range(2))
    assert first.url == second.url == f"/drills/{Drill.objects.get().id}/"
    assert client.post("/drills/new/", FORM | {"send": "20240101161010"}).status_code == 400


def test_a_long_confirmation_says_that_it_is_cut_short(client, monkeypatch):
    make_site("second", accept_training=True)
    monkeypatch.setattr("alerts.drills.views.SITES_LISTED", 1)
    page = client.post("/drills/new/", FORM | {"everywhere": True}).text
    assert ("Second" in page, "Toyama" in page, "--dry-run" in page) == (True, False, True)


def test_consent_holds_only_for_the_equipment_that_was_shown(client, site):
    make_output(site, "press")
    form = FORM | {"mode": "test"}
    shown = client.post("/drills/new/", form).context["seal"]
    make_output(site, "furnace")
    again = client.post("/drills/new/", form | {"send": new_event_id(), "drive_outputs": shown})
    assert "furnace" in again.text
    assert not Drill.objects.exists()

    client.post("/drills/new/", form | {"send": new_event_id()})
    client.post("/drills/new/", form | {"send": new_event_id(), "drive_outputs": again.context["seal"]})
    assert [(d.drives_outputs, len(d.equipment)) for d in Drill.objects.order_by("id")] == [
        (False, 0),
        (True, 2),
    ]


def test_the_preview_compares_settings_without_saving_or_needing_an_opt_in(client):
    Site.objects.update(accept_training=False, accept_test=False)
    page = client.get("/drills/preview/toyama/", {"profile": "public_broadcast"})
    assert [[step.action for step in steps] for _, steps in page.context["rows"]] == [
        [Action.NONE, Action.PREPARE],
        [Action.ALERT, Action.NONE],
        [Action.UPDATE, Action.ALERT],
        [Action.UPDATE, Action.NONE],
    ]
    assert "一つの地震で一度だけ報知する設定" in unescape(page.text)
    assert Site.objects.get().profile == "detailed"
    assert not Drill.objects.exists()
    assert len(client.get("/drills/preview/toyama/").context["outcomes"]) == 1


@pytest.mark.parametrize("query", [{"hold_s": "-1"}, {"kind": "replay", "event": "\0"}, {"kind": "x"}])
def test_the_preview_refuses_bad_input(client, query):
    page = client.get("/drills/preview/toyama/", query)
    assert "errorlist" in page.text
    assert "rows" not in page.context
