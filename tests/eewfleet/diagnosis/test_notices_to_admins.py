import asyncio
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from eewfleet.diagnosis import notifier as notifier_module
from eewfleet.diagnosis.contacts import ContactSpec, shown_url
from eewfleet.diagnosis.notifier import Notifier
from eewfleet.diagnosis.tracker import Tracker
from eewfleet.models import ConfigurationChange, Contact
from receivers.checks import Check, Level
from receivers.peers import Peers
from receivers.vault import seal, unseal
from tests.support.people import make_user
from tests.support.processes import free_port

DOWN = Check("feed", "a", Level.DEGRADED, "フィード a が切断", "Feed a is down.")
DEAD = Check("feed", "a", Level.UNABLE, "受信できません", "Nothing is received.")


def told(timeline, until):
    """`timeline` says which check holds from which second on."""
    tracker, current, news = Tracker(15, 120, {Level.DEGRADED: 1000}), None, []
    for second in range(until):
        current = timeline.get(second, current)
        news += [
            (second, item.turn, item.at) for item in tracker.update([current] if current else [], second)
        ]
    return news


def test_a_blip_is_not_told_and_a_fault_is_told_once_with_reminders():
    assert told({10: DOWN, 20: None}, 500) == []
    assert told({10: DOWN, 2100: None}, 3000) == [
        (25, "began", 10),
        (1025, "goes on", 10),
        (2025, "goes on", 10),
        (2220, "ended", 2100),
    ]


def test_a_flapping_fault_is_one_fault_and_one_that_gets_worse_is_told_again():
    flapping = {second: None if second % 10 else DOWN for second in range(0, 600, 5)}
    assert told(flapping, 900) == [(20, "began", 0), (715, "ended", 595)]
    assert told({0: DOWN, 50: DEAD, 60: DOWN, 70: DEAD}, 200) == [(15, "began", 0), (50, "began", 50)]


class Mailbox:
    def __init__(self):
        self.port, self.messages = free_port(), []
        self.server = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60)
        url = f"mailto://127.0.0.1:{self.port}?from=eew@example.com&to=admin@example.com"
        self.contact = ContactSpec("mail", Contact.MESSAGES, seal(url), "ja")

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


class SetClock:
    time = 0

    def now(self):
        return self.time


@pytest.fixture
def play(tmp_path, monkeypatch):
    """Shows some notifiers the same checks, and waits for what they send."""
    monkeypatch.setattr(notifier_module, "PAUSE_S", 0)
    clock = SetClock()

    def play(notifiers, *steps):
        async def main():
            for seconds, checks in steps:
                clock.time += seconds
                for notifier in notifiers:
                    notifier.note(checks)
                await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

        asyncio.run(main())

    def new(*contacts):
        notifier = Notifier(tmp_path, Peers("test"), clock)
        notifier.contacts = list(contacts)
        return notifier

    play.new = new
    return play


def test_one_machine_mails_once_also_after_a_dead_mail_server_and_across_a_restart(play):
    mailbox = Mailbox()
    first, second = play.new(mailbox.contact), play.new(mailbox.contact)
    play([first, second], (0, [DOWN]), (20, [DOWN]))
    assert [check.kind for check in first.checks()] == ["contact"]
    mailbox.server.start()
    try:
        play([first, second], (1, [DOWN]), (1, [DOWN]))
        assert list(first.checks()) == []
        first._lock.close()
        play([second], (1, [DOWN]), (1, []), (130, []), (1, []))
    finally:
        mailbox.server.stop()
    assert [message["Subject"].split("] ")[1] for message in mailbox.messages] == [
        "障害があります",
        "復旧しました",
    ]
    assert "フィード a が切断" in mailbox.messages[0].get_body().get_content()


def test_the_heartbeat_stops_while_the_server_cannot_alert(play, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "*")
    paths = []

    class Monitor(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Monitor) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = seal(f"http://127.0.0.1:{server.server_port}/ping")
        play([play.new(ContactSpec("beat", Contact.HEARTBEAT, url, "en"))], (0, [DOWN]), (1, [DEAD]), (1, []))
        server.shutdown()
    assert paths == ["/ping", "/ping"]


@pytest.mark.parametrize("url", ["http://169.254.169.254/", "ftp://example.com/", "https://"])
def test_a_heartbeat_url_must_be_an_ordinary_web_address(url):
    with pytest.raises(ValueError):
        shown_url(Contact.HEARTBEAT, url)


def test_a_contacts_url_is_never_shown_again_or_logged(client, db):
    client.force_login(make_user())
    url = "https://monitor.example/ping/very-private"
    form = {"name": "monitor", "purpose": "heartbeat", "language": "ja", "enabled": "on"}
    client.post("/admin/eewfleet/contact/add/", form | {"url": url})
    address = f"/admin/eewfleet/contact/{Contact.objects.get().pk}/change/"
    client.post(address, form | {"name": "renamed"})
    contact = Contact.objects.get(name="renamed")
    assert unseal(contact.sealed_url) == url
    logged = str(list(ConfigurationChange.objects.values()))
    assert "very-private" not in client.get(address).text + str(vars(contact)) + logged
    assert contact.sealed_url not in logged
