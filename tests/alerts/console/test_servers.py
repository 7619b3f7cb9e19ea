"""The console's part in real server processes."""

import pytest
from django.utils import timezone
from websockets.exceptions import ConnectionClosed, InvalidStatus

from alerts.console.availability import display_availability
from alerts.console.entries import AnswerEntry
from alerts.models import Answer, Delivery, DisplayChange, Handling
from forecasts.models import Site
from tests.support.clients import Display, Ingest, Socket, bearer, display_token, ingest_token, make_site
from tests.support.people import make_user, session_cookie
from tests.support.telegrams import Quake


class Console(Socket):
    def __init__(self, server, user):
        super().__init__(f"{server.ws_url}/ws/fleet/", session_cookie(user))
        self.sites = {site["code"]: site for site in self.next("state")["sites"]}

    def until(self, where, code="toyama"):
        def holds(message):
            for change in message.get("sites", ()):
                self.sites[change["code"]] |= change
            return where(self.sites[code])

        if not holds({}):
            self.next(where=holds)
        return self.sites[code]


def first(key, name):
    return lambda site: (site.get(key) or [{}])[0].get(name)


def last_answer(display):
    def answer(state):
        return (state.get("last_event") or {}).get("answer")

    return answer(display.first_state) or answer(display.next("state", answer))


def test_processes_share_presence_confirmations_and_answers_and_the_history_has_each_once(
    start_web, worker, wait_for
):
    site, quake, admin, began = make_site(hold_s=600), Quake(), make_user(), timezone.now()
    token, subject = display_token(site, "受付"), {"event_id": quake.event_id, "mode": "real"}
    one = start_web()
    with Display(one, site, token) as display, Ingest(one) as ingest:
        ingest.deliver(quake.forecast())
        display.alerts()
        display.send({"type": "shown", **subject, "revision": 1, "sounded": True})
        display.send({"type": "answer", **subject, "status": "help", "note": "停電"})
        wait_for(DisplayChange.objects.exists)

        late = start_web()
        with Console(late, admin) as console:
            console.until(first("displays", "online"))
            console.until(first("alerts", "shown_by"))
            [call] = console.until(first("answers", "note"))["answers"]
            with Display(late, site, token) as twin:
                twin.send({"type": "shown", **subject, "revision": 1, "sounded": True})
                assert last_answer(twin)["note"] == "停電"
            console.send({"type": "handled", "site": "toyama", "mode": "real", "at": call["at"]})
            with Console(one, admin) as other:
                assert (
                    other.until(first("answers", "handled"))["answers"][0]["handled"]["by"] == admin.username
                )
            wait_for(
                lambda: Handling.objects.exists() and Delivery.objects.exists() and Answer.objects.exists()
            )
            one.kill()
            assert console.until(lambda site: not first("displays", "online")(site))["displays"][0][
                "last_seen"
            ]

    [delivery], [answer] = Delivery.objects.all(), Answer.objects.all()
    assert (delivery.display_name, delivery.stage, delivery.issued_at) == ("受付", "alert", quake.at(5))
    assert (answer.status, answer.note, answer.author) == ("help", "停電", delivery.display)
    assert display_availability(Site.objects.all(), began, timezone.now())[0].online_s > 0

    late.kill()
    with Console(start_web(), admin) as console:  # An empty disk and no peer: only the history knows.
        assert console.until(first("answers", "handled"))["answers"][0]["note"] == "停電"


def test_answers_are_taken_and_survive_kill_9_with_no_database(start_web, tmp_path):
    site, quake = make_site(), Quake()
    tokens, web = (display_token(site), ingest_token()), start_web()
    web.stop()
    cut_off = {"EEWFLEET_DATA": str(web.data_dir), "DATABASE_URL": f"postgres:///none?host={tmp_path}"}
    web = start_web(**cut_off)
    with Display(web, site, tokens[0]) as display, Ingest(web, tokens[1]) as ingest:
        ingest.deliver(quake.forecast())
        display.send({"type": "answer", "event_id": quake.event_id, "mode": "real", "status": "help"})
        before = last_answer(display)
        display.next("heartbeat")
    web.kill()
    with Display(start_web(**cut_off), site, tokens[0]) as display:
        assert last_answer(display) == before


def test_only_a_session_from_our_own_page_opens_it_and_only_for_its_sites(web):
    site, _ = make_site(), make_site("naha")
    staff = make_user("staff", sites=[site])
    foreign = session_cookie(staff) | {"Origin": "https://elsewhere.example"}
    for headers in (None, bearer(display_token(site)), bearer(ingest_token()), foreign):
        with pytest.raises(InvalidStatus):
            Socket(f"{web.ws_url}/ws/fleet/", headers)
    with Console(web, staff) as console:
        assert list(console.sites) == ["toyama"]
        staff.site_grants.all().delete()
        with pytest.raises(ConnectionClosed):
            console.next("nothing")


def test_an_answer_given_to_two_servers_at_once_is_one_row_but_a_change_of_mind_is_kept(db):
    site = make_site()
    for status, at in (("help", 100), ("help", 100.02), ("safe", 101), ("help", 102)):
        AnswerEntry(site.id, "real", "event", status, "", "kiosk:1", at).archive()
    assert list(Answer.objects.order_by("id").values_list("status", flat=True)) == ["help", "safe", "help"]
