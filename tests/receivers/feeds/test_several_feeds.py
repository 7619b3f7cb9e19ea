"""Any number of feeds at once: who was first, who missed what, and whether any can warn."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from receivers.delivery import Arrival
from receivers.feeds import health, line, statistics, web
from receivers.feeds.health import Coverage
from receivers.models import FeedReport
from receivers.runtime.checks import Level
from tests.receivers.feeds.dmdata_stand_in import KEY, Dmdata
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.feeds.stand_ins import P2PQuake, Wolfx, in_thread, wolfx_report
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


@pytest.mark.django_db
def test_the_first_copy_wins_and_delays_and_misses_are_recorded(start, serve, monkeypatch):
    dmdata, wolfx, p2p, quake = serve(Dmdata()), serve(Wolfx()), serve(P2PQuake()), Quake()
    feeds = feed("dmdata", dmdata.api_url, KEY), feed("wolfx", wolfx.url), feed("p2pquake", p2p.url)
    process, peer = start(*feeds), start(*feeds)
    wait_for(lambda: len(dmdata.open()) == 2 and process.status("wolfx").up and peer.status("wolfx").up)
    wolfx.send(wolfx_report(quake))
    process.wait_for_alert(quake)
    dmdata.publish(quake.forecast(1))
    dmdata.publish(quake.forecast(2))
    wait_for(lambda: process.status("dmdata").first == peer.status("dmdata").first == 1)
    monkeypatch.setattr(statistics, "MISSED_AFTER_S", 0)

    for each in (process, peer):
        wait_for(lambda: each.status("wolfx").missed)  # noqa: B023
        statuses = map(each.status, ("dmdata", "wolfx", "p2pquake"))
        assert [(s.first, s.duplicate, s.missed) for s in statuses] == [(1, 1, 0), (1, 0, 1), (0, 0, 0)]
        assert 0 <= each.status("wolfx").last_delay_s < 60
    for entry in (process.entries + peer.entries) * 2:
        entry.archive()
    rows = FeedReport.objects.order_by("feed", "serial")
    assert [(row.feed, row.serial, row.outcome, bool(row.behind_s)) for row in rows] == [
        ("dmdata", 1, "duplicate", True),
        ("dmdata", 2, "first", False),
        ("wolfx", 1, "first", False),
        ("wolfx", 2, "missed", False),
    ]


def test_a_flooding_feed_slows_only_itself(start, serve, monkeypatch):
    monkeypatch.setattr(line, "MESSAGES_PER_SECOND", 2)
    sick, sound, quake = serve(Wolfx()), serve(Wolfx()), Quake()
    process = start(feed("wolfx", sick.url, name="sick"), feed("wolfx", sound.url, name="sound"))
    wait_for(lambda: sick.clients and sound.clients)
    in_thread(lambda: [sick.send({"type": "jma_eew", "Serial": number}) for number in range(1000)])
    process.receipts(10)
    sound.send(wolfx_report(quake))
    process.wait_for_alert(quake)
    assert len(process.arrivals) < 500
    assert (process.check("feed", "sick").level, process.check("feeds").level) == (Level.DEGRADED, Level.OK)


def test_feeds_start_change_and_stop_as_they_are_configured(start, serve):
    one, other, process = serve(Wolfx()), serve(Wolfx()), start()
    assert process.check("feeds").level is Level.DEGRADED
    process.configure(spec := feed("wolfx", one.url))
    process.wait_until_up()
    process.configure(spec, feed("a kind from a later version", one.url))
    assert stays(lambda: one.attempts == 1, 0.3)
    process.configure(replace(spec, url=other.url))
    wait_for(lambda: other.clients and not one.clients)
    process.configure()
    wait_for(lambda: not other.clients)


def test_with_every_feed_down_only_a_delivering_ingest_socket_can_warn(start, serve):
    server = serve(Wolfx())
    server.refusing = 503
    process = start(feed("wolfx", server.url))
    process.deliver(Arrival(Quake(mode="training").forecast(), "ingest:office"))
    assert process.check("feeds").level is Level.UNABLE
    process.deliver(Arrival(Quake().forecast(), "ingest:office"))
    assert process.check("feeds").level is Level.DEGRADED


def test_only_a_steady_feed_gets_time_to_reconnect():
    now = [1000.0]
    ability = health.Ability(SimpleNamespace(monotonic=lambda: now[0]))

    def level(able, after):
        now[0] += after * health.GRACE_S
        ability.observe(up := Coverage.FORECASTS if able else Coverage.NOTHING)
        return ability.check(Coverage.FORECASTS, up).level

    assert [level(False, 0), level(True, 1), level(False, 0.1)] == [Level.UNABLE, Level.OK, Level.UNABLE]
    assert [level(True, 0), level(True, 2)] == [Level.OK, Level.OK]
    assert [level(False, 0.5), level(False, 0.6)] == [Level.DEGRADED, Level.UNABLE]

    def levels(*steps):
        for up, after in steps:
            now[0] += after * health.GRACE_S
            ability.observe(up)
            yield ability.check(Coverage.FORECASTS, up).level.name

    nothing, warnings, forecasts = Coverage
    assert list(levels((forecasts, 0), (forecasts, 2), (warnings, 0.5))) == ["OK", "OK", "DEGRADED"]
    assert list(levels((warnings, 0.6), (nothing, 0.5), (nothing, 0.6))) == ["UNRELIABLE"] * 2 + ["UNABLE"]


@pytest.mark.parametrize("kind", ["p2pquake", "dmdata"])
def test_a_feed_of_warnings_alone_does_not_pass_for_full_reception(start, serve, kind):
    wolfx = serve(Wolfx())
    wolfx.refusing = 503
    if kind == "dmdata":
        warnings = feed(kind, serve(Dmdata(contract=("eew.warning",))).api_url, KEY)
    else:
        warnings = feed(kind, serve(P2PQuake()).url)
    process = start(warnings)
    process.wait_until_up()
    alone = process.check("feeds")
    process.configure(warnings, feed("wolfx", wolfx.url))
    left_over = process.check("feeds")
    assert (alone.level, left_over.level) == (Level.DEGRADED, Level.UNRELIABLE)
    for check in (alone, left_over):
        assert check.text.en.startswith("Only JMA's warnings can be received. ")
    assert process.call(process.manager.forecast_sources) == set()
    wolfx.refusing = None
    wait_for(lambda: process.check("feeds").level is Level.OK)
    assert process.call(process.manager.forecast_sources) == {"feed:wolfx"}
    assert process.manager.expects_link_tests() == (kind == "dmdata")


def test_the_limits_on_a_silent_socket_add_up_to_14_seconds_at_most():
    closing_s = between_checks_s = 1
    assert web.PING_EVERY_S + web.PONG_WITHIN_S + closing_s + health.GRACE_S + between_checks_s <= 14
