import pytest

from alerts.history.tuning import suggestions_for
from alerts.history.views import tuning
from alerts.models import Decision
from forecasts.models import Site
from tests.alerts.history.archive import felt, load_stations, past_quake

ACCEPT, WHAT_IF = "/history/sites/toyama/correction/", "/history/sites/toyama/what-if/"


def suggestion():
    return suggestions_for(Site.objects.specs()).get("toyama")


def test_residuals_allow_for_the_settings_that_were_in_force(archive, toyama):
    load_stations()
    for day, settings in enumerate([{}, {"correction": 0.8}, {"correction": -0.4, "arv400": 2.5}], 1):
        Site.objects.update(**settings)
        archive.receive(past_quake(day).forecast(), felt(past_quake(day), "5-"))
    Site.objects.update(arv400=None)
    residual = 4.75 - Decision.objects.order_by("evaluation").first().value
    assert suggestion() == pytest.approx((residual / 2, 3, residual), abs=0.006)
    Site.objects.update(latitude=36.8)
    assert suggestion() is None


def test_only_what_was_observed_at_the_site_counts_with_or_without_an_early_warning(archive, toyama):
    archive.receive(felt(past_quake(1), "5-"), felt(past_quake(2), "震度５弱以上未入電"))
    assert suggestion() is None
    load_stations()
    archive.receive()
    assert suggestion().events == 1


def test_an_admin_accepts_the_suggestion_that_was_shown(archive, toyama, signed_in):
    load_stations()
    archive.receive(felt(past_quake(), "5-"))
    admin, shown = signed_in("admin"), f"{suggestion().correction:.2f}"
    assert f'value="{shown}"' in admin.get("/history/corrections/").text
    for other in (signed_in("auditor"), signed_in("staff", sites=[toyama])):
        assert ACCEPT not in other.get("/history/corrections/").text
        assert other.post(ACCEPT, {"correction": shown}).status_code == 403
    assert "has changed" in admin.post(ACCEPT, {"correction": "2.00"}, follow=True).text
    assert Site.objects.get().correction == 0
    admin.post(ACCEPT, {"correction": shown})
    assert Site.objects.get().correction == float(shown) > 0


def test_what_if_shows_the_alerts_gained_and_lost_and_saves_nothing(archive, toyama, signed_in, monkeypatch):
    two, three, four = (past_quake(day, magnitude=m) for day, m in enumerate((5.0, 5.7, 7.0), 1))
    archive.receive(two.forecast(), felt(two, "3"), decide=False)
    archive.receive(three.forecast(), four.forecast(1), four.forecast(2, after=7))
    archive.receive(past_quake(4, mode="training").forecast())
    client = signed_in()

    def run(**query):
        result = client.get(WHAT_IF, query).context["result"]
        changes = ([change.event.event_id for change in side] for side in (result.gained, result.lost))
        return result.alerts_before, result.alerts_after, *changes

    assert run(min_intensity="3") == (2, 2, [], [])
    assert run(min_intensity="2") == (2, 3, [two.event_id], [])
    assert run(min_intensity="4") == (2, 1, [], [three.event_id])
    assert run(trigger="warning", first_day="2025-03-03") == (1, 0, [], [four.event_id])
    assert "Sub-area&#x27;s maximum" in client.get(WHAT_IF, {"correction": "1"}).text
    assert Site.objects.values_list("min_intensity", "correction").get() == ("3", 0)

    assert client.get(WHAT_IF, {"correction": "nan"}).status_code == 400
    monkeypatch.setattr(tuning, "MAX_REPORTS", 3)
    assert "Choose a shorter one" in client.get(WHAT_IF, {"min_intensity": "2"}).text
