"""From the ingest routes to the displays, through a real server process."""

import gzip
from datetime import datetime

import httpx
import pytest
from django.utils import timezone
from websockets.exceptions import ConnectionClosed, InvalidStatus

from alerts.models import DisplayToken, Installation
from forecasts.models import Site
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.models import IngestToken
from tests.support.clients import Display, Ingest, Socket, bearer, display_token, ingest_token, make_site
from tests.support.telegrams import Quake, area


def post(web, token, content):
    return httpx.post(f"{web.url}/api/v1/telegrams", content=content, headers=bearer(token), trust_env=False)


def test_a_telegram_alerts_the_right_site_and_a_late_display_gets_the_running_alert(web):
    toyama, naha, quake = make_site("toyama"), make_site("naha"), Quake()
    with Display(web, toyama) as near, Display(web, naha) as far, Ingest(web) as ingest:
        assert near.first_state["alerts"] == []
        assert ingest.deliver(quake.forecast().decode()) == "accepted"
        [alert] = near.alerts()
        assert (alert["event_id"], alert["stage"], alert["intensity"]) == (quake.event_id, "alert", "4")
        assert (datetime.fromisoformat(alert["arrival"]) - quake.origin).total_seconds() == pytest.approx(
            26, abs=0.5
        )
        with Display(web, toyama) as late:
            assert late.first_state["alerts"] == [alert]

        assert ingest.deliver(quake.cancellation()) == "accepted"
        near.alerts(lambda alerts: alerts[0]["stage"] == "cancelled")
        while (message := far.next())["type"] != "heartbeat":
            assert message["alerts"] == []


def test_an_alert_leaves_the_screen_by_time(web):
    with Display(web, make_site(hold_s=1)) as display, Ingest(web) as ingest:
        ingest.deliver(Quake(latitude=36.7).forecast())
        display.alerts()
        assert display.alerts(lambda alerts: not alerts) == []


def test_answers_keep_their_order_and_a_bad_telegram_does_not_end_the_connection(web):
    quake = Quake()
    telegrams = [
        (quake.forecast(), "accepted", ""),
        (quake.forecast(), "duplicate", "before"),
        (gzip.compress(quake.forecast()), "duplicate", "before"),
        (quake.forecast(2)[:300], "rejected", "XML"),
        (b"", "rejected", "empty"),
        (b"x" * (MAX_TELEGRAM_BYTES + 1), "rejected", "large"),
        (quake.forecast(2, after=-200), "stale", "120 s"),
        (quake.observed(), "accepted", ""),
    ]
    with Ingest(web) as ingest:
        for telegram, _, _ in telegrams:
            ingest.send(telegram)
        for _, status, cause in telegrams:
            answer = ingest.next()
            assert answer["status"] == status
            assert cause in answer["detail"]


def test_the_http_twin(web):
    token, telegram = ingest_token(), Quake().forecast()
    with Display(web, make_site()) as display:
        assert post(web, "wrong", telegram).status_code == 401
        assert post(web, token, iter([telegram[:100], telegram[100:]])).json()["status"] == "accepted"
        assert display.alerts()
    assert post(web, token, telegram).json()["status"] == "duplicate"
    refused = [post(web, token, body) for body in (b"<Report", b"x" * 3_000_000, b"x" * 9_000_000)]
    assert [(r.status_code, r.json()["status"]) for r in refused] == [
        (c, "rejected") for c in (400, 413, 413)
    ]
    assert httpx.get(f"{web.url}/api/v1/telegrams", trust_env=False).status_code == 405


def test_a_token_opens_only_its_own_door(web):
    toyama, ingest = display_token(make_site("toyama")), ingest_token()
    make_site("naha")
    for path, token in [
        ("ingest", None),
        ("ingest", toyama),
        ("sites/toyama", None),
        ("sites/toyama", ingest),
        ("sites/naha", toyama),
        ("sites/nowhere", toyama),
        ("nothing", toyama),
    ]:
        with pytest.raises(InvalidStatus, match="403"):
            Socket(f"{web.ws_url}/ws/{path}/", token and bearer(token))


def test_revoking_a_token_or_retiring_a_site_closes_its_sockets(web):
    with (
        Ingest(web) as ingest,
        Display(web, make_site("toyama")) as one,
        Display(web, make_site("naha")) as two,
    ):
        IngestToken.objects.update(revoked_at=timezone.now())
        DisplayToken.objects.filter(site__code="toyama").update(revoked_at=timezone.now())
        Site.objects.filter(code="naha").update(retired_at=timezone.now())
        for socket in (ingest, one, two):
            with pytest.raises(ConnectionClosed, match="4401"):
                socket.next("nothing")


def test_a_running_server_follows_changes_however_they_are_made(web):
    site = make_site(min_intensity="7")
    with Display(web, site) as display, Ingest(web) as ingest:
        Site.objects.update(min_intensity="3", name="Renamed")
        Installation.objects.create(relay_area_values=True, licence_number="1")
        display.next("state", lambda state: state["settings"]["name"] == "Renamed" and state["licence"])
        ingest.deliver(Quake().forecast(areas=[area("380", "3")]))
        [alert] = display.alerts()
        assert (alert["intensity"], alert["basis"]) == ("3", "area")


def test_a_display_that_talks_nonsense_is_told_so_and_still_alerted(web):
    with Display(web, make_site()) as display, Ingest(web) as ingest:
        for nonsense in ("{", "[]", '{"type": []}', '{"type": "unknown"}', b"\xff"):
            display.send(nonsense)
            assert "known type" in display.next("error")["detail"]
        ingest.deliver(Quake().forecast())
        assert display.alerts()
