import time
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.db.models import F

from receivers.feeds import health
from receivers.feeds.providers import jma_atom
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.models import Feed, FeedPoll, Reception, StoredReport
from receivers.tasks import poll_atom_feeds
from tests.receivers.feeds.stand_ins import WebServer
from tests.support.telegrams import TITLES, Quake

pytestmark = pytest.mark.django_db
SHORT, LONG = "/feed/eqvol.xml", "/feed/eqvol_l.xml"


class Jma(WebServer):
    def __init__(self):
        super().__init__(self._answer)
        self.files, self.requests = {}, []

    def list(self, path, *links, title=TITLES["VXSE53"]):
        entries = "".join(f'<entry><title>{title}</title><link href="{link}"/></entry>' for link in links)
        self.files[path] = f'<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'

    def _answer(self, method, path, query, headers, body):
        if path == "/failing.xml":
            return 500, b""
        version = str(hash(self.files.get(path)))
        status = 404 if path not in self.files else 304 if headers["If-Modified-Since"] == version else 200
        self.requests.append((path, status))
        return status, self.files[path] if status == 200 else b"", {"Last-Modified": version}

    def poll(self, after=timedelta(minutes=1)):
        """The requests of a poll that comes this long after the last."""
        times = ("started_at", "succeeded_at", "catch_up_until")
        FeedPoll.objects.update(**{name: F(name) - after for name in times})
        self.requests = []
        poll_atom_feeds()
        return self.requests


@pytest.fixture
def jma(serve):
    server = serve(Jma())
    Feed.objects.create(name="jma", kind="jma_atom", url=server.url + SHORT)
    return server


def test_each_file_is_fetched_once_oldest_first_and_stored(jma):
    quakes = {f"/data/{name}.xml": Quake() for name in "abc"}
    jma.files = {path: quake.observed() for path, quake in quakes.items()}
    jma.list(SHORT, f"{jma.url}/data/c.xml", "/data/b.xml")
    jma.list(LONG, "/data/b.xml", "/data/a.xml")
    assert [path for path, _ in jma.poll()] == [SHORT, "/data/b.xml", "/data/c.xml", LONG, "/data/a.xml"]
    assert {each.event_id for each in StoredReport.objects.all()} == {
        each.event_id for each in quakes.values()
    }
    assert list(Reception.objects.values_list("source", "status")) == [("feed:jma", "accepted")] * 3

    assert jma.poll(after=timedelta(seconds=1)) == []
    assert jma.poll() == [(SHORT, 304), (LONG, 304)]
    for _ in range(8):
        requests = jma.poll(after=timedelta(minutes=9))
    assert requests == [(SHORT, 304)]
    assert jma.poll(after=timedelta(minutes=11)) == [(SHORT, 304), (LONG, 304)]


def test_a_file_that_is_listed_too_early_is_tried_again(jma):
    jma.files["/ready.xml"] = Quake().observed()
    jma.list(SHORT, "/ready.xml", "/late.xml")
    jma.poll()
    jma.files["/late.xml"] = Quake().observed()
    assert jma.poll()[:2] == [(SHORT, 200), ("/late.xml", 200)]
    assert (StoredReport.objects.count(), FeedPoll.objects.get().error) == (2, None)


def test_other_hosts_and_volcanoes_are_left_alone_and_bad_files_are_not_fetched_again(jma, serve):
    elsewhere = serve(Jma())
    jma.files = {"/huge.xml": b"x" * (MAX_TELEGRAM_BYTES + 1), "/broken.xml": b"<Report"}
    jma.list(SHORT, f"{elsewhere.url}/a.xml", "http://[", "", "/huge.xml", "/broken.xml")
    jma.list(LONG, "/volcano.xml", title="降灰予報（定時）")
    assert [path for path, _ in jma.poll()] == [SHORT, "/broken.xml", "/huge.xml", LONG]
    assert jma.poll() == [(SHORT, 304), (LONG, 304)]
    assert (elsewhere.requests, Reception.objects.get().status) == ([], "rejected")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "HTTP 404"),
        ("<html/>", "not an Atom feed"),
        ('<!DOCTYPE feed [<!ENTITY a "b">]><feed xmlns="http://www.w3.org/2005/Atom"/>', "not an Atom feed"),
    ],
)
def test_a_failure_is_recorded_until_a_poll_succeeds(jma, content, cause):
    jma.files = {SHORT: content} if content else {}
    jma.poll()
    assert cause in FeedPoll.objects.get().error[1]
    jma.list(SHORT)
    jma.poll()
    assert FeedPoll.objects.get().error is None


def test_an_entry_that_fails_is_a_fault_and_holds_up_no_other(jma):
    jma.files["/good.xml"] = Quake().observed()
    jma.list(SHORT, "/good.xml", "/failing.xml")
    jma.poll()
    assert "HTTP 500" in FeedPoll.objects.get().error[1]
    assert StoredReport.objects.count() == 1


def test_a_feed_that_nobody_polls_is_a_fault():
    now = time.time()
    assert health.poll_trouble(None, saved_at=now, now=now) is None
    assert health.poll_trouble(health.Poll(now, 0, None), saved_at=0, now=now) is None
    assert "Celery" in health.poll_trouble(health.Poll(now - 300, 0, None), saved_at=0, now=now).en


def test_retry_after_puts_off_the_polls_and_they_do_not_pass_for_missing(serve, monkeypatch):
    requests = []
    server = serve(Jma())
    busy = serve(WebServer(lambda *request: requests.append(request) or (503, b"", {"Retry-After": "300"})))
    Feed.objects.create(name="jma", kind="jma_atom", url=busy.url + SHORT)
    server.poll()
    first = FeedPoll.objects.get()
    server.poll()
    second = FeedPoll.objects.get()
    assert (len(requests), second.error, second.ended_at > first.ended_at) == (1, first.error, True)
    monkeypatch.setattr(
        jma_atom, "time", SimpleNamespace(time=lambda: time.time() + 301, monotonic=time.monotonic)
    )
    server.poll()
    assert len(requests) == 2


def test_entries_that_keep_failing_are_asked_for_ever_more_slowly(jma, monkeypatch):
    pauses = []
    monkeypatch.setattr(jma_atom, "ENTRY_PAUSE_S", 0.2)
    monkeypatch.setattr(
        jma_atom, "time", SimpleNamespace(time=time.time, monotonic=lambda: sum(pauses), sleep=pauses.append)
    )
    jma.list(SHORT, *(f"/{number}.xml" for number in range(100)))
    assert len(jma.poll()) < 25
