import gzip

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from alerts.history.links import event_url
from alerts.history.wording import explain
from alerts.models import Answer
from alerts.rules.decisions import Action, Reason
from forecasts.models import Site, StaffObservation
from receivers.models import Telegram
from tests.alerts.history.archive import STATION, confirm, felt, load_stations, outcome, past_quake
from tests.support.clients import make_site


def url(quake, code="", page="events"):
    return event_url(quake.mode, quake.event_id, code, page=page)


def listed(client, **query):
    return [event.event_id for event, _ in client.get("/history/", query).context["rows"]]


def test_every_action_and_reason_has_words():
    assert len({explain(each) for each in (*Action, *Reason)}) == len(Action) + len(Reason)


def test_events_are_searched_filtered_and_paged(archive, toyama, naha, signed_in):
    hit, miss = past_quake(1, event_id="hit"), past_quake(2, event_id="miss", magnitude=5.0, name="富山湾")
    drill = past_quake(3, event_id="drill", mode="training")
    archive.receive(hit.forecast(), felt(hit, "5-"), miss.forecast(), felt(miss, "3"), drill.forecast())
    for client in (signed_in(), signed_in("staff", sites=[toyama])):
        assert listed(client) == ["drill", "miss", "hit"]
        assert (
            listed(client, q="富山") == listed(client, q="mis") == listed(client, result="miss") == ["miss"]
        )
        assert listed(client, intensity="5-") == listed(client, result="alerts") == ["hit"]
        assert listed(client, first_day="2025-03-02", last_day="2025-03-02") == ["miss"]
        assert listed(client, mode="real", group="north", site="toyama") == ["miss", "hit"]
        assert listed(client, group="south") == []
    archive.receive(*(felt(past_quake(day), "1") for day in range(4, 54)))
    assert (len(listed(client)), listed(client, page=2)) == (50, ["drill", "miss", "hit"])


@pytest.mark.parametrize("path", ["", "accuracy/", "export/decisions.csv", "sites/toyama/what-if/"])
def test_a_bad_filter_is_refused_with_its_cause(toyama, signed_in, path):
    client = signed_in()
    for query, cause in (
        ({"first_day": "soon"}, "valid date"),
        ({"first_day": "2025-02-02", "last_day": "2025-02-01"}, "before the first day"),
    ):
        response = client.get(f"/history/{path}", query)
        assert (response.status_code, cause in response.text) == (400, True)
    extremes = {"first_day": "0001-01-01", "last_day": "9999-12-31", "page": "9" * 30}
    response = client.get(f"/history/{path}", extremes)
    assert (response.status_code, bool(response.getvalue())) == (200, True)


def test_the_site_page_answers_an_auditor(archive, toyama, signed_in):
    load_stations()
    quake = past_quake()
    archive.receive(quake.forecast(1, magnitude=5.0))
    Site.objects.update(min_intensity="4")
    archive.receive(quake.forecast(2, after=8), felt(quake, "4"))
    confirm(quake, toyama, 0.25)
    answer = {"status": "help", "note": "Shelf down", "answered_at": quake.at(90)}
    Answer.objects.create(site=toyama, mode="real", event_id=quake.event_id, **answer)
    Site.objects.update(min_intensity="7", retired_at=timezone.now())

    text = signed_in().get(url(quake, "toyama")).text
    for expected in (
        "The forecast was below the threshold.",
        "The forecast intensity or the magnitude met the threshold.",
        f"Station {STATION.name} (1.1 km)",
        "<mark>(1) 3</mark> <mark>(2) 4</mark>",
        "12:00:16.500",
        "250 ms",
        "Shelf down",
        *(f"/history/telegrams/{telegram.id}/" for telegram in Telegram.objects.all()),
    ):
        assert expected in text
    assert "予想がしきい値に届きませんでした。" in signed_in(language="ja").get(url(quake, "toyama")).text
    assert "Needs help" in signed_in().get(url(quake)).text


def test_a_site_that_nothing_happened_at_says_what_is_known(archive, toyama, naha, signed_in):
    quake, client = past_quake(), signed_in()
    archive.receive(quake.forecast())
    assert "No observed report" in client.get(url(quake, "naha")).text
    archive.receive(felt(quake, "4"))
    assert "Not listed (under 1, or not reported)" in client.get(url(quake, "naha")).text
    text = client.get(url(quake)).text
    assert url(quake, "naha") in text
    assert "No list of intensity stations is loaded" in text


def test_any_event_id_and_name_stays_text_and_opens_before_the_worker_comes(archive, signed_in):
    make_site("富山.1", name="<b>x</b>")
    quake, client = past_quake(event_id='a/../b?<i>%"', name="<script>y</script>"), signed_in()
    archive.receive(quake.forecast(), compare=False)
    for address in (url(quake), url(quake, "富山.1"), url(quake, "富山.1", "replay"), "/history/"):
        response = client.get(address)
        assert response.status_code == 200
        assert not any(markup in response.text for markup in ("<b>x", "<script>y", "<i>"))
    assert url(quake) in response.text
    for event_id in ("unknown", "a%00b"):
        assert client.get(f"/history/events/real/{event_id}/").status_code == 404


def test_telegrams_are_listed_with_the_cause_of_a_rejection_and_are_never_active(archive, signed_in):
    hostile, packed = b"<html><script>alert(1)</script></html>", gzip.compress(past_quake().forecast())
    archive.receive(hostile, packed)
    rejected, read = Telegram.objects.order_by("id")
    client = signed_in()
    response = client.get("/history/telegrams/", {"status": "rejected"})
    assert response.context["page"].rows == [rejected]
    assert rejected.error[:12] in response.text
    assert client.get("/history/telegrams/", {"q": "vxse45"}).context["page"].rows == [read]
    assert "&lt;script&gt;alert(1)" in client.get(f"/history/telegrams/{rejected.id}/").text
    assert "It is not text" in client.get(f"/history/telegrams/{read.id}/").text
    raw = client.get(f"/history/telegrams/{rejected.id}/raw/")
    assert (raw.content, raw["Content-Type"]) == (hostile, "application/octet-stream")
    assert raw["Content-Disposition"].startswith("attachment")


def test_staff_enter_and_withdraw_an_intensity(archive, toyama, naha, signed_in):
    quake, staff = past_quake(), signed_in("staff", sites=[toyama], username="keeper")
    archive.receive(quake.forecast())
    assert signed_in("auditor").post(url(quake, "toyama"), {"intensity": "4"}).status_code == 403
    assert staff.post(url(quake, "naha"), {"intensity": "4"}).status_code == 404
    assert staff.post(url(quake, "toyama"), {"intensity": "8"}).status_code == 400
    assert "Entered by staff" in staff.post(url(quake, "toyama"), {"intensity": "5+"}, follow=True).text
    assert outcome(quake).verdict == "hit"
    staff.post(url(quake, "toyama"), {"intensity": "withdraw"})
    assert outcome(quake).verdict == "unverified"
    entries = StaffObservation.objects.order_by("id").values_list("intensity", "author")
    assert list(entries) == [("5+", "user:keeper"), ("", "user:keeper")]


def test_no_page_makes_more_queries_for_more_history(archive, toyama, signed_in):
    load_stations()
    clients = signed_in(), signed_in("staff", groups=["north"])

    def queries(quake):
        addresses = [
            *(url(quake, page=page) for page in ("events", "map-data", "replay", "replay-data")),
            url(quake, "toyama"),
            *(f"/history/accuracy/?by={by}" for by in ("month", "group", "site")),
            *(f"/history/{path}" for path in ("", "corrections/", "sites/toyama/what-if/?min_intensity=7")),
        ]
        counts = {}
        for number, client in enumerate(clients):
            for place, address in enumerate(addresses + ["/history/telegrams/"] * (not number)):
                with CaptureQueriesContext(connection) as made:
                    assert client.get(address).status_code == 200
                counts[number, place] = len(made)
        return counts

    small = past_quake()
    archive.receive(small.forecast(), felt(small, "4"))
    few = queries(small)
    sites = [make_site(f"site{n}", group=f"group{n}" if n % 2 else "north") for n in range(8)]
    for day in range(2, 6):
        large = past_quake(day * 20)
        archive.receive(*(large.forecast(n, after=5 + n) for n in range(1, 7)), felt(large, "4"))
    for number, site in enumerate([*sites, toyama, toyama]):
        confirm(large, site, 0.1, f"kiosk:{number}")
    assert queries(large) == few
