"""Feeds in real server processes."""

import base64
import os
import signal

import httpx
import redis
from django.db import connection

from forecasts.models import ListedStation
from receivers.models import Feed, FeedReport, Reception
from receivers.runtime.vault import seal
from tests.receivers.feeds.dmdata_stand_in import KEY, Dmdata
from tests.receivers.feeds.stand_ins import WebServer
from tests.support.clients import Display, make_site
from tests.support.pages import assert_accessible, sign_in
from tests.support.people import make_user, session_cookie
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


def dump_of_the_tables():
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT * FROM "{table}"')
            yield repr(cursor.fetchall()).encode()


def test_a_feed_added_while_running_alerts_and_leaves_no_secret(serve, web, worker, run_command, page):
    server = serve(Dmdata())
    with Display(web, make_site()) as display:
        added = run_command(
            "add_feed", "--kind", "dmdata", "--url", server.api_url.replace("//", f"//{KEY}@")
        )
        assert added.returncode == 0, added.stderr
        wait_for(lambda: len(server.open()) == 2, web.log)
        server.publish((quake := Quake()).forecast())
        assert display.alerts()[0]["event_id"] == quake.event_id
    wait_for(lambda: FeedReport.objects.filter(feed="dmdata", outcome="first").exists())
    wait_for(lambda: Reception.objects.filter(source="feed:dmdata").count() == 2)
    wait_for(lambda: ListedStation.objects.count() == 2, web.log)

    server.refusing = 500
    server.send({"type": "error", "error": f"{KEY} {server.tickets[0]}", "code": 1, "close": True})
    wait_for(lambda: "HTTP 500" in web.log(), web.log)
    sign_in(page, web, make_user("admin"))
    page.goto(f"{web.url}/admin/receivers/feed/{Feed.objects.get().pk}/change/")
    assert "HTTP 500" in page.content()
    assert_accessible(page)

    files = [path.read_bytes() for path in web.data_dir.rglob("*") if path.is_file()]
    texts = [web.log(), worker.log(), added.stdout, added.stderr, page.content()]
    everything = b"".join([*files, *dump_of_the_tables(), *map(str.encode, texts)])
    assert Feed.objects.get().sealed_key.encode() in everything
    for secret in (KEY, base64.b64encode(f"{KEY}:".encode()).decode(), *server.tickets):
        assert secret.encode() not in everything

    server.refusing = None
    wait_for(lambda: len(server.open()) == 2)
    Feed.objects.update(enabled=False)
    wait_for(lambda: not server.open())


def test_two_servers_share_a_feed_without_redis_and_one_takes_over_from_the_dead(serve, start_web, redis_url):
    server = serve(Dmdata(limit=2))
    Feed.objects.create(name="dmdata", kind="dmdata", url=server.api_url, sealed_key=seal(KEY))
    holder = start_web()
    wait_for(lambda: len(server.open()) == 2, holder.log)
    other, left_behind = start_web(), server.open()
    with Display(other, make_site()) as display:
        server.publish(Quake().forecast())
        display.alerts()
        assert server.open() == left_behind

        with redis.Redis.from_url(redis_url) as client:
            valkey = client.info()["process_id"]
        os.kill(valkey, signal.SIGSTOP)
        try:
            wait_for(lambda: len({each["appName"] for each in server.open()}) == 2, other.log)
            server.publish((quake := Quake()).forecast())
            display.alerts(lambda alerts: quake.event_id in [alert["event_id"] for alert in alerts])
        finally:
            os.kill(valkey, signal.SIGCONT)
        wait_for(lambda: [each["appName"] for each in server.open()] == [left_behind[0]["appName"]] * 2)
        assert left_behind[0]["status"] == "open"

        left_behind = server.open()
        holder.kill()
        wait_for(lambda: [each not in left_behind for each in server.open()] == [True, True], other.log)
        server.publish((quake := Quake()).forecast())
        display.alerts(lambda alerts: quake.event_id in [alert["event_id"] for alert in alerts])
    assert other.stop() == 0
    wait_for(lambda: not server.open(), "a closing handshake")


def test_the_worker_polls_a_new_atom_feed_and_the_server_hears_how_it_went(serve, web, worker):
    jma = serve(WebServer(lambda *request: (503, b"")))
    feed = Feed.objects.create(name="jma", kind="jma_atom", url=f"{jma.url}/eqvol.xml")
    url, cookie = f"{web.url}/admin/receivers/feed/{feed.pk}/change/", session_cookie(make_user("admin"))
    wait_for(
        lambda: "HTTP 503" in httpx.get(url, headers=cookie, trust_env=False, timeout=60).text, interval=0.5
    )
