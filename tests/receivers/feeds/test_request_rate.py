"""However a provider refuses, and however many processes there are, it is asked only so often."""

import time
from email.utils import formatdate

import httpx
import pytest

from receivers.feeds import line, web
from tests.receivers.feeds.dmdata_stand_in import KEY, Dmdata
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.feeds.stand_ins import P2PQuake, Wolfx
from tests.support.waiting import wait_for

REAL_EVERY_S = line.REQUEST_EVERY_S


def test_the_budget_is_within_the_providers_limits():
    def most_in(seconds):
        return 3 * line.BURST + seconds / REAL_EVERY_S

    assert most_in(600) < 2000 / 2
    assert most_in(60) < 2 * 60
    # Three in four of P2PQuake's requests are for its history.
    assert 0.75 * 60 / REAL_EVERY_S < 60


@pytest.mark.parametrize(
    ("refusal", "way"),
    [
        *(("full", way) for way in ("redis", "local", "none")),
        ("handshake", "redis"),
        ("wolfx", "local"),
        ("drops", "none"),
    ],
)
def test_a_lasting_refusal_is_within_one_budget_for_all_processes(start, serve, monkeypatch, refusal, way):
    """`way` is how they hear each other."""
    every_s = 0.05
    monkeypatch.setattr(line, "REQUEST_EVERY_S", every_s)
    monkeypatch.setattr(line, "BURST", 1)
    for name in ("FIRST_RETRY_S", "LONGEST_RETRY_S", "STRUGGLING_AFTER_S"):
        monkeypatch.setattr(line, name, 0.001)
    if refusal in ("full", "handshake"):
        server = serve(Dmdata(limit=0 if refusal == "full" else 99))
        spec = feed("dmdata", server.api_url, KEY)
    else:
        server = serve(Wolfx() if refusal == "wolfx" else P2PQuake())
        spec = feed("wolfx" if refusal == "wolfx" else "p2pquake", server.url)
    if refusal == "drops":
        server.greet = lambda client: client.close()
    else:
        server.refusing = 503
    everyone = [start(host="here" if way == "local" else host) for host in "abc"]
    wait_for(lambda: all(len(each.manager.ownership._seen_at) == 2 for each in everyone))
    for each in everyone:
        each.peers.redis.is_up = way == "redis"
        each.configure(spec)
    wait_for(lambda: all(each.call(lambda: held_with_others(each)) for each in everyone))  # noqa: B023

    def requests():
        return server.attempts + len(getattr(server, "requests", ())) + getattr(server, "readings", 0)

    began, before = time.monotonic(), requests()
    wait_for(lambda: requests() >= before + 40, interval=0.01)
    # Each connection of each process may be in the middle of an attempt.
    assert requests() - before <= (time.monotonic() - began) / every_s + 3 * 2 * 3


def held_with_others(process):
    return any(held.budget.sharers == 3 for held in process.manager._lines.values())


def test_a_steady_connection_comes_back_at_once_though_the_budget_is_spent(start, serve, monkeypatch):
    monkeypatch.setattr(line, "REQUEST_EVERY_S", 1000)
    monkeypatch.setattr(line, "BURST", 0.5)
    monkeypatch.setattr(line, "STEADY_S", 0)
    server = serve(Wolfx())
    process = start(feed("wolfx", server.url))
    process.wait_until_up()
    server.drop()
    wait_for(lambda: server.attempts == 2 and server.clients and process.status().up)
    server.drop()
    assert stays(lambda: server.attempts == 2, 0.3)


@pytest.mark.parametrize("kind", ["dmdata", "wolfx"])
def test_retry_after_holds_every_connection_and_process_of_the_machine(start, serve, monkeypatch, kind):
    monkeypatch.setattr(line, "STRUGGLING_AFTER_S", 0)
    server = serve(Dmdata() if kind == "dmdata" else Wolfx())
    server.refusing, server.refusal_headers = 503, {"Retry-After": "500"}
    server.api_refusal = 429, b"", server.refusal_headers
    spec = feed(kind, server.api_url, KEY) if kind == "dmdata" else feed(kind, server.url)
    first = start(spec)
    first.wait_for_error("HTTP")
    second = start(spec)
    wait_for(lambda: second.status().holder == first.name)
    assert stays(lambda: server.attempts + len(getattr(server, "requests", ())) == 1)

    # Another machine may have another address.
    server.refusing = server.api_refusal = None
    start(spec, host="there")
    first.wait_until_up()


@pytest.mark.parametrize(
    ("value", "seconds"),
    [("7", 7), (formatdate(1030, usegmt=True), 30), ("999999", 600), ("soon", 0), ("-1", 0), ("nan", 0)],
)
def test_retry_after_is_seconds_or_a_date_by_the_provider_s_clock(value, seconds):
    headers = httpx.Headers({"Retry-After": value, "Date": formatdate(1000, usegmt=True)})
    assert web.Answer(429, headers, b"").refusal(now=5).retry_after_s == seconds


def test_a_date_to_retry_after_is_by_our_clock_when_the_provider_states_no_time():
    headers = httpx.Headers({"Retry-After": formatdate(1030, usegmt=True)})
    assert web.Answer(429, headers, b"").refusal(now=1010).retry_after_s == 20
