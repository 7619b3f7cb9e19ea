"""`add_feed` and the admin."""

import io

import pytest
from django.core.management import call_command
from django.utils import timezone

from receivers.management.errors import BadInput
from receivers.models import Feed, FeedReport
from receivers.runtime.vault import unseal
from tests.support.people import make_user

pytestmark = pytest.mark.django_db
KEY = "AKe.s3cret/+"
URL = "https://api.dmdata.jp/v2"
FORM = {"name": "main", "kind": "dmdata", "enabled": "on", "connections": "2"}


def add_feed(*arguments):
    output = io.StringIO()
    call_command("add_feed", "--kind", *arguments, stdout=output)
    return output.getvalue()


@pytest.mark.parametrize(
    "arguments",
    [
        ["--url", "https://AKe.s3cret%2F+@api.dmdata.jp/v2"],
        ["--url", f"https://{KEY}:@api.dmdata.jp/v2"],
        ["--url", f"{URL}?key=AKe.s3cret%2F%2B"],
        ["--key", KEY],
        ["--key", "-"],
        [],
    ],
)
def test_a_key_is_sealed_however_it_is_given(arguments, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{KEY}\n"))
    monkeypatch.setenv("EEWFLEET_FEED_KEY", "another" if arguments else KEY)
    assert add_feed("dmdata", *arguments) == f"Added the feed dmdata: {URL}\n"
    assert unseal(Feed.objects.get().sealed_key) == KEY
    assert "s3cret" not in repr(list(Feed.objects.values()))


def test_a_kind_and_a_url_are_enough_and_adding_again_changes_the_feed():
    add_feed("dmdata", "--url", "http://127.0.0.1:9000/v2")
    add_feed("jma_socket", "--url", "tcp://127.0.0.1:9001")
    add_feed("jma_socket", "--url", "listen://127.0.0.1:9002")
    add_feed("p2pquake", "--url", "wss://api-realtime-sandbox.p2pquake.net/v2/ws")
    add_feed("jma_atom")
    add_feed("wolfx")
    assert add_feed("dmdata", "--url", "http://127.0.0.1:9000/v2", "--connections", "1").startswith("Changed")
    specs = {feed.name: feed.spec() for feed in Feed.objects.all()}
    assert set(specs) == {"dmdata", "jma_atom", "jma_socket", "jma_socket-2", "p2pquake", "wolfx"}
    assert [name for name, spec in specs.items() if spec.drill] == ["p2pquake"]
    assert specs["dmdata"].connections == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dmdata"], "--key: Give the API key"),
        (["dmdata", "--url", f"http://{KEY}@api.dmdata.jp/v2"], "--url: Use https"),
        (["dmdata", "--url", f"ftp://{KEY}@127.0.0.1"], "--url: It must look like https://"),
        (["dmdata", "--key", KEY, "--connections", "3"], "--connections"),
        (["wolfx", "--url", "ws://127.0.0.1:99999"], "--url"),
        (["wolfx", "--url", "ws://["], "--url"),
        (["wolfx", "--name", "x" * 101], "--name"),
        (["jma_socket"], "--url: It must look like tcp://HOST:PORT"),
        (["jma_socket", "--url", "tcp://127.0.0.1"], "--url"),
        (["jma_socket", "--url", "listen://0.0.0.0:9000"], "--allow: Name the peers"),
        (["jma_socket", "--url", "listen://0.0.0.0:9000", "--allow", "jma"], "--allow: 'jma'"),
        (["jma_atom", "--key", KEY], "--key: This kind of feed takes no key"),
    ],
)
def test_bad_input_names_the_option(arguments, message):
    with pytest.raises(BadInput, match=message) as raised:
        add_feed(*arguments)
    assert "s3cret" not in str(raised.value)
    assert not Feed.objects.exists()


def test_the_admin_never_shows_a_key_nor_lets_it_follow_the_url_elsewhere(client):
    client.force_login(make_user("admin"))
    mistake = client.post(
        "/admin/receivers/feed/add/", FORM | {"name": "", "url": f"https://{KEY}@127.0.0.1"}
    )
    assert mistake.status_code == 200
    assert "s3cret" not in mistake.text
    assert client.post("/admin/receivers/feed/add/", FORM | {"key": KEY}).status_code == 302
    feed = Feed.objects.get()
    page = f"/admin/receivers/feed/{feed.pk}/change/"

    assert client.post(page, FORM | {"url": "https://127.0.0.1/v2"}).context["errors"]
    assert client.post(page, FORM | {"url": URL, "connections": "1"}).status_code == 302
    assert unseal(Feed.objects.get().sealed_key) == KEY
    for role in ("admin", "auditor"):
        client.force_login(make_user(role))
        for response in (client.get(page), client.get("/admin/receivers/feed/")):
            assert response.status_code == 200
            assert "s3cret" not in response.text
            assert feed.sealed_key not in response.text


def test_the_admin_shows_a_feed_s_delay_and_missed_reports(client):
    add_feed("wolfx")
    report = {"feed": "wolfx", "mode": "real", "type": "forecast", "cancelled": False, "at": timezone.now()}
    FeedReport.objects.create(event_id="1", serial=1, outcome="first", delay_s=0.42, behind_s=0, **report)
    FeedReport.objects.create(event_id="<20260101>", serial=2, outcome="missed", **report)
    client.force_login(make_user("auditor"))
    page = client.get(f"/admin/receivers/feed/{Feed.objects.get().pk}/change/").text
    assert "0.42 s" in page
    assert "&lt;20260101&gt;" in page
