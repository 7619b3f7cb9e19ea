"""A site's list of all that its outputs did."""

from datetime import timedelta

from alerts.history.links import event_url
from tests.alerts.history.archive import attempt, past_quake

QUAKE, PAGE = past_quake(), "/history/sites/toyama/outputs/"


def test_it_has_trials_releases_and_deleted_outputs_of_this_site_alone(archive, toyama, naha, signed_in):
    archive.receive(QUAKE.forecast())
    attempt(toyama, QUAKE.at(6), event_id=QUAKE.event_id, name="<b>gate")
    attempt(toyama, QUAKE.at(60), action="off", succeeded=False, detail="no answer")
    attempt(toyama, QUAKE.at(90), mode="test", event_id="trial-0a0b0c0d", by="user:sato")
    attempt(naha, QUAKE.at(6), name="elsewhere")
    staff, of_event = signed_in("staff", sites=[toyama]), event_url("real", QUAKE.event_id, "toyama")

    page = staff.get(PAGE).text

    places = [page.index(text) for text in ("user:sato", "Trial\n", "no answer", "No event", "&lt;b&gt;gate")]
    assert places == sorted(places)
    assert (page.count("/history/events/"), of_event in page, "elsewhere" in page) == (1, True, False)
    assert PAGE in staff.get(of_event).text
    assert PAGE in staff.get("/history/?site=toyama").text
    assert staff.get("/history/sites/naha/outputs/").status_code == 404


def test_it_is_paged_and_filtered_by_day(toyama, signed_in):
    made = [attempt(toyama, QUAKE.origin - timedelta(days=day)) for day in range(51)]
    client = signed_in()

    def rows(query):
        return client.get(f"{PAGE}?{query}").context["attempts"]

    assert (rows(""), rows("page=2")) == (made[:50], made[50:])
    assert rows("first_day=2025-02-27&last_day=2025-02-28") == made[1:3]
    assert client.get(f"{PAGE}?first_day=soon").status_code == 400
