from types import SimpleNamespace

import msgspec
import pytest

from eewfleet.diagnosis.contacts import shown_url
from eewfleet.diagnosis.records import FaultLog
from eewfleet.diagnosis.tracker import Tracker
from eewfleet.models import ConfigurationChange, Contact, FaultChange
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from receivers.runtime.vault import unseal
from tests.eewfleet.diagnosis.mailbox import Mailbox
from tests.support.people import make_user

DOWN = Check("feed", "a", Level.DEGRADED, Text("フィード a が切断", "Feed a is down."))
DEAD = Check("feed", "a", Level.UNABLE, Text("受信できません", "Nothing is received."))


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


def test_a_fault_that_rests_at_degraded_has_each_grave_episode_told_with_its_end():
    assert told({0: DOWN, 100: DEAD, 200: DOWN, 500: DEAD, 600: DOWN}, 800) == [
        (15, "began", 0),
        (100, "began", 100),
        (320, "ended", 200),
        (320, "began", 200),
        (500, "began", 500),
        (720, "ended", 600),
        (720, "began", 600),
    ]


def test_what_ends_is_what_was_told_though_it_eased_on_the_way():
    tracker = Tracker(0, 120, {})
    steps = {0: [DEAD], 10: [DOWN], 20: [], 140: []}
    news = [item for second, checks in steps.items() for item in tracker.update(checks, second)]
    assert news == [("began", DEAD, 0), ("ended", DEAD, 20)]


def test_the_fault_log_has_a_row_for_each_episode_and_its_end(db):
    clock = SimpleNamespace()
    log = FaultLog("a", clock, SimpleNamespace(append=lambda entry: entry.archive()))
    for second in range(90):
        clock.now = lambda second=second: second
        log.note([DEAD if second // 20 % 2 else DOWN])
    rows = [(row.at.timestamp(), row.level, row.english) for row in FaultChange.objects.order_by("id")]
    assert rows == [
        (0, Level.DEGRADED, DOWN.text.en),
        (20, Level.UNABLE, DEAD.text.en),
        (40, Level.OK, DEAD.text.en),
        (40, Level.DEGRADED, DOWN.text.en),
        (60, Level.UNABLE, DEAD.text.en),
    ]


def test_no_mail_is_titled_recovered_while_a_fault_holds(play, mailbox):
    kiosk = Check("display", "lobby", Level.DEGRADED, Text("端末が切断", "The kiosk is offline."))
    both = [DEAD, kiosk]
    play([play.new(mailbox.contact)], (0, both), (20, both), (1, [DEAD]), (130, [DEAD]), (1, []), (130, []))
    assert mailbox.titles() == ["報知できません", "報知できません", "復旧しました"]
    assert mailbox.lines()[2:4] == [("継続中", DEAD.text.ja), ("復旧", kiosk.text.ja)]


@pytest.mark.parametrize("kind", ["feed", "database"])
@pytest.mark.parametrize(
    "words", [{"japanese": "切断", "english": "Down."}, {"text": {"ja": "切断", "en": "Down."}}]
)
def test_what_an_earlier_release_remembered_is_still_told(play, mailbox, tmp_path, kind, words):
    check = {"kind": kind, "subject": "a", "level": 1, "site_code": None, **words}
    fault = {"check": check, "since": 0, "well_since": None, "told_at": 15, "told_level": 1}
    memory = {"faults": {f"{kind}/a": fault}, "unsent": {"mail": [["began", check, 0]]}}
    (tmp_path / "faults.json").write_bytes(msgspec.json.encode(memory))
    down = Check(kind, "a", Level.DEGRADED, Text("切断", "Down."))
    play([play.new(mailbox.contact)], (20, [down]), (20, [down]), (1, []), (130, []))
    assert mailbox.lines() == [("発生", "切断"), ("復旧", "切断")]


def test_one_machine_mails_once_also_after_a_dead_mail_server_and_across_a_restart(play):
    mailbox = Mailbox()
    first, second = play.new(mailbox.contact), play.new(mailbox.contact)
    play([first, second], (0, [DOWN]), (20, [DOWN]))
    assert [check.kind for check in first.checks()] == ["contact"]
    mailbox.start()
    try:
        play([first, second], (1, [DOWN]), (1, [DOWN]))
        assert [*first.checks(), *second.checks()] == []
        play.stop(first), play.stop(second)
        play([play.new(mailbox.contact)], (1, [DOWN]), (20, [DOWN]), (1, []), (130, []), (1, []))
    finally:
        mailbox.stop()
    assert mailbox.titles() == ["障害があります", "復旧しました"]
    assert "フィード a が切断" in mailbox.mails[0].get_body().get_content()


def test_a_frozen_speaker_is_relieved_and_keeps_quiet_when_it_thaws(play, mailbox):
    first, second = (play.new(mailbox.contact, name=name) for name in ("here:1:a", "here:2:b"))
    play([first, second], (0, [DOWN]), (20, [DOWN]))
    frozen = Check("process", "here:1:a", Level.DEGRADED, Text("応答なし", "Frozen."))
    play.miss_the_absent([second])
    play([second], (1, [DOWN, frozen]), (20, [DOWN, frozen]))
    assert mailbox.lines() == [("発生", DOWN.text.ja), ("発生", frozen.text.ja)]
    play([first, second], (1, []), (1, []), (130, []))
    assert mailbox.titles()[2:] == ["復旧しました"]


def test_an_address_that_fails_is_told_later_and_the_others_only_once(play):
    mailbox = Mailbox(to="admin@example.com,away@example.com")
    mailbox.refused = {"away@example.com"}
    notifier = play.new(mailbox.contact)
    mailbox.start()
    try:
        play([notifier], (0, [DOWN]), (20, [DOWN]), (1, [DOWN]), (1, [DEAD]), (1, [DEAD]))
        assert [check.subject for check in notifier.checks()] == ["mail"]
        mailbox.refused.clear()
        play([notifier], (1, [DEAD]), (1, [DEAD]))
    finally:
        mailbox.stop()
    for address in ("admin", "away"):
        assert sorted(mailbox.lines(address)) == sorted([("発生", DOWN.text.ja), ("発生", DEAD.text.ja)])
    assert list(notifier.checks()) == []


def test_what_one_address_is_owed_outlives_a_takeover_and_a_restart(play):
    mailbox = Mailbox(to="admin@example.com,away@example.com")
    mailbox.refused = {"away@example.com"}
    both = [play.new(mailbox.contact), play.new(mailbox.contact)]
    mailbox.start()
    try:
        play(both, (0, [DOWN]), (20, [DOWN]), (1, [DOWN]), (1, [DOWN]))
        for each in both:
            play.stop(each)
        mailbox.refused.clear()
        play([play.new(mailbox.contact)], (1, [DOWN]), (1, [DOWN]))
    finally:
        mailbox.stop()
    assert mailbox.lines("admin") == mailbox.lines("away") == [("発生", DOWN.text.ja)]


def test_a_process_that_keeps_crashing_early_sends_no_heartbeat(play, outside_monitor, monkeypatch):
    monkeypatch.setattr("eewfleet.diagnosis.notifier.SETTLED_S", 2)
    play([first := play.new(outside_monitor.contact)], *[(1, [])] * 3)
    play.stop(first)
    play([second := play.new(outside_monitor.contact)], *[(1, [])] * 3)
    assert outside_monitor.paths == []
    play([second], (1, []))
    assert outside_monitor.paths == ["/ping"]


def test_a_clock_that_was_ahead_does_not_put_off_the_reminders(play, mailbox):
    play([notifier := play.new(mailbox.contact)], (10**8, [DOWN]), (20, [DOWN]))
    play([notifier], (-(10**8), [DEAD]), (3600, [DEAD]))
    assert [label for label, _ in mailbox.lines()] == ["発生", "発生", "継続中"]


def test_old_news_is_forgotten_but_not_the_fault_that_goes_on(play, mailbox, tmp_path):
    gone = Check("feed", "gone", Level.DEGRADED, Text("切断", "Down."))
    first = play.new(mailbox.contact)
    play([first], (0, [DOWN, gone]), (20, [DOWN, gone]), (1, [DOWN]), (130, [DOWN]), (10**5, [DOWN]))
    play.stop(first)
    [stored] = (path.read_text() for path in tmp_path.glob("faults*.json"))
    assert "feed" in stored and "gone" not in stored


def test_the_heartbeat_stops_while_the_server_cannot_alert(play, outside_monitor):
    play([play.new(outside_monitor.contact)], (0, [DOWN]), (1, [DEAD]), (1, []))
    assert outside_monitor.paths == ["/ping", "/ping"]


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
