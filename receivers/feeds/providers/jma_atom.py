"""JMA's public Atom feed of observed reports. Celery polls it, since nothing in it is urgent."""

import asyncio
import hashlib
import re
import time
from datetime import timedelta
from urllib.parse import urljoin, urlsplit

import httpx
from defusedxml import ElementTree
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from receivers.delivery import Status
from receivers.feeds import web
from receivers.feeds.spec import Provider
from receivers.feeds.status import FeedError, explain
from receivers.formats import decode
from receivers.journal.archiving import lock_history
from receivers.models import Feed, FeedPoll, FetchedEntry, Reception
from receivers.reports import InvalidTelegram, Report
from receivers.runtime.language import Text
from receivers.storage import store_report, store_telegram

KIND = "jma_atom"
PROVIDER = Provider(
    "JMA Atom", ("https", "http"), None, "https://www.data.jma.go.jp/developer/xml/feed/eqvol.xml"
)

#: However many workers and beats there are.
LEAST_INTERVAL = timedelta(seconds=50)
#: What is left then waits for the next poll.
POLL_LIMIT_S = 30
#: It doubles with each entry that cannot be had.
ENTRY_PAUSE_S, LONGEST_ENTRY_PAUSE_S = 0.2, 2
MAX_FEED_BYTES = 8 * 2**20
#: The short feed covers 10 minutes, and the long one is rebuilt every hour.
SHORT_FEED_COVERS, LONG_FEED_LAG = timedelta(minutes=10), timedelta(minutes=70)
REMEMBERED = timedelta(days=30)

_ATOM = "{http://www.w3.org/2005/Atom}"
_TITLES = (
    "震度速報",
    "震源に関する情報",
    "震源・震度に関する情報",
    "顕著な地震の震源要素更新のお知らせ",
    "長周期地震動に関する観測情報",
)
_OBSERVED_FILE = re.compile(r"_VXSE(5[123]|6[12])_")
_FAILURES = (FeedError, httpx.HTTPError, httpx.InvalidURL, TimeoutError)
#: Kept beside the conditions, whose other keys are URLs.
_NOT_BEFORE = "not before"
_CONDITIONS = {"Last-Modified": "If-Modified-Since", "ETag": "If-None-Match"}


def poll(feed: Feed) -> None:
    now = timezone.now()
    FeedPoll.objects.get_or_create(feed=feed)
    due = Q(started_at=None) | ~Q(started_at__range=(now - LEAST_INTERVAL, now + LEAST_INTERVAL))
    if not FeedPoll.objects.filter(due, feed=feed).update(started_at=now):
        return
    state, error = FeedPoll.objects.get(feed=feed), None
    if 0 < state.conditions.pop(_NOT_BEFORE, 0) - time.time() <= web.LONGEST_RETRY_AFTER_S:
        FeedPoll.objects.filter(feed=feed).update(ended_at=now)
        return
    if state.succeeded_at is None or now - state.succeeded_at > SHORT_FEED_COVERS:
        state.catch_up_until = now + LONG_FEED_LAG
    # The requests share one event loop, and the database is used between them.
    with asyncio.Runner() as runner:
        client = runner.run(web.http_client(feed.url))
        try:
            reader = _Reader(feed, state, runner, client)
            reader.read(feed.url)
            state.succeeded_at = now
            if state.catch_up_until and now < state.catch_up_until and feed.url.endswith("/eqvol.xml"):
                reader.read(feed.url.removesuffix(".xml") + "_l.xml", optional=True)
            error = reader.error
        except _FAILURES as failure:
            error = explain(failure).cause
            if retry_after_s := explain(failure).retry_after_s:
                state.conditions[_NOT_BEFORE] = time.time() + retry_after_s
        finally:
            runner.run(client.aclose())
    if state.since is None or bool(error) != bool(state.error):
        state.since = now
    state.error, state.ended_at = error and [error.ja, error.en], timezone.now()
    state.save()
    FetchedEntry.objects.filter(fetched_at__lt=now - REMEMBERED).delete()


class _Reader:
    def __init__(
        self, feed: Feed, state: FeedPoll, runner: asyncio.Runner, client: httpx.AsyncClient
    ) -> None:
        #: Why an entry could not be had. It holds up no other.
        self.error: Text | None = None
        self._feed = feed
        self._state = state
        self._runner = runner
        self._client = client
        self._pause_s = ENTRY_PAUSE_S
        self._deadline = time.monotonic() + POLL_LIMIT_S

    def read(self, url: str, *, optional: bool = False) -> None:
        conditions = self._state.conditions.get(url, {})
        answer = self._runner.run(web.fetch(self._client, url, limit=MAX_FEED_BYTES, headers=conditions))
        if answer.status == 304 or (optional and answer.status == 404):
            return
        if answer.status != 200:
            raise answer.refusal(time.time())
        links = _links(url, answer.content)
        fetched = set(FetchedEntry.objects.filter(url__in=links).values_list("url", flat=True))
        is_complete = True
        for link in (link for link in links if link not in fetched):
            if time.monotonic() > self._deadline:
                return
            time.sleep(self._pause_s)
            if not self._download(link):
                is_complete, self._pause_s = False, min(self._pause_s * 2, LONGEST_ENTRY_PAUSE_S)
        # An entry that must be tried again would hide behind a 304.
        if is_complete:
            self._state.conditions[url] = {
                condition: answer.headers[header]
                for header, condition in _CONDITIONS.items()
                if header in answer.headers
            }

    def _download(self, url: str) -> bool:
        try:
            answer = self._runner.run(web.fetch(self._client, url))
        except web.TooLarge:
            FetchedEntry.objects.get_or_create(url=url)
            return True
        except _FAILURES as failure:
            self.error = explain(failure).cause
            return False
        if answer.status == 429 or (answer.status != 200 and "Retry-After" in answer.headers):
            raise answer.refusal(time.time())
        if answer.status == 200:
            _store(self._feed, url, answer.content)
        # A file may be listed before it can be downloaded.
        elif answer.status != 404:
            self.error = answer.refusal(time.time()).cause
        return answer.status == 200


def _links(url: str, content: bytes) -> list[str]:
    """Those of observed reports on the feed's own host, oldest first."""
    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    if root is None or root.tag != f"{_ATOM}feed":
        raise FeedError(Text("Atom フィードではありません", "it is not an Atom feed"))
    links = []
    for entry in reversed(root.findall(f"{_ATOM}entry")):
        link = entry.find(f"{_ATOM}link")
        href = None if link is None else _on_same_host(url, link.get("href", ""))
        if href and (entry.findtext(f"{_ATOM}title", "").strip() in _TITLES or _OBSERVED_FILE.search(href)):
            links.append(href)
    return list(dict.fromkeys(links))


def _on_same_host(url: str, href: str) -> str | None:
    try:
        link = urljoin(url, href)
        same = urlsplit(link)[:2] == urlsplit(url)[:2]
    except ValueError:
        return None
    return link if href and same and len(link) <= 500 and link.isprintable() else None


def _store(feed: Feed, url: str, body: bytes) -> None:
    reports: list[Report] = []
    try:
        reports, error = decode(body), ""
    except InvalidTelegram as invalid:
        error = str(invalid).replace("\0", "")
    now = timezone.now()
    with transaction.atomic():
        lock_history()
        telegram = store_telegram(hashlib.sha256(body).hexdigest(), body, len(body), now, error)
        Reception.objects.create(
            telegram=telegram,
            source=feed.spec().source,
            server="worker",
            received_at=now,
            status=Status.REJECTED if error else Status.ACCEPTED,
            detail=error or "kept for the history only",
        )
        for position, report in enumerate(reports):
            store_report(telegram, position, report)
        FetchedEntry.objects.get_or_create(url=url)
