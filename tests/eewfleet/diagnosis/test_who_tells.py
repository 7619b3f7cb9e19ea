"""Several processes and machines: each fault is told, and as far as can be only once."""

import resource

import pytest

from eewfleet.models import Contact
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from tests.eewfleet.diagnosis.mailbox import Mailbox
from tests.support.clients import Ingest
from tests.support.telegrams import Quake

DOWN = Check("feed", "a", Level.DEGRADED, Text("フィード a が切断", "Feed a is down."))
LAMP = Check("output", "lamp", Level.DEGRADED, Text("表示灯が応答しません", "The lamp does not answer."))
PROBE = Check("probe", "", Level.UNABLE, Text("自己試験が失敗", "The self-test has failed."))
DATABASE = Check("database", "", Level.DEGRADED, Text("読めません", "It cannot be read."))


def machines(play, senior_contacts, junior_contacts):
    senior = play.new(*senior_contacts, name="a:1:x", folder="a")
    return senior, play.new(*junior_contacts, name="b:1:x", folder="b")


def labels(mailbox, check):
    return [label for label, text in mailbox.lines() if text == check.text.ja]


def test_two_machines_tell_once_and_a_takeover_repeats_nothing_that_was_sent(play, mailbox):
    senior, junior = machines(play, [mailbox.contact], [mailbox.contact])
    play([senior, junior], (0, [DOWN]), (20, [DOWN]), (1, [DOWN]), (1, [DOWN]))
    play.miss_the_absent([junior])
    play([junior], (1, [DOWN]), (1, []), (130, []))
    assert labels(mailbox, DOWN) == ["発生", "復旧"]


def test_a_machine_that_cannot_send_stands_down_until_it_can(play, mailbox):
    no_route, chat = Mailbox(), mailbox.contact._replace(name="chat")
    both = machines(play, [no_route.contact, chat], [mailbox.contact, chat])
    play(both, (0, [DOWN]), (20, [DOWN]), (1, [DOWN]))
    # Once for each contact: the one that the senior does reach stays its own.
    assert labels(mailbox, DOWN) == ["発生"] * 2

    play(both, (20, [DOWN]), (1, [DOWN]), (1, [DOWN]))
    no_route.start()
    try:
        play(both, (1, [DOWN]), (1, [DOWN]))
        play(both, (1, []), (1, []), (130, []), (1, []))
    finally:
        no_route.stop()
    assert labels(no_route, DOWN) == ["復旧"]
    assert labels(mailbox, DOWN).count("復旧") == 1


def test_a_recovery_that_the_senior_cannot_send_is_told_too(play, mailbox):
    senior, junior = both = machines(play, [mailbox.contact], [mailbox.contact])
    play(both, (0, [DOWN]), (20, [DOWN]))
    senior.contacts = [Mailbox().contact]
    play(both, (1, []), (1, []), (130, []), (1, []))
    assert (labels(mailbox, DOWN)[-1], mailbox.titles()[-1]) == ("復旧", "復旧しました")
    assert list(junior.checks()) == []


def test_what_a_senior_took_to_its_grave_is_told(play, mailbox):
    senior, junior = machines(play, [mailbox.contact], [mailbox.contact])
    play([senior, junior], (0, [DOWN]))
    play([junior], (20, [DOWN]))
    assert mailbox.mails == []
    play.miss_the_absent([junior])
    play([junior], (1, [DOWN]))
    assert labels(mailbox, DOWN) == ["発生"]


def test_a_senior_that_has_not_read_the_contacts_silences_nobody(play, mailbox):
    play(machines(play, [], [mailbox.contact]), (0, [DOWN]), (20, [DOWN]))
    assert labels(mailbox, DOWN) == ["発生"]


def test_a_device_that_fails_only_the_junior_is_told(play, mailbox):
    senior, junior = both = machines(play, [mailbox.contact], [mailbox.contact])
    checks = {senior: [DOWN], junior: [DOWN, LAMP]}
    play(both, (0, checks), (0, checks), (20, checks), (1, checks))
    assert sorted(mailbox.lines()) == [("発生", DOWN.text.ja), ("発生", f"{LAMP.text.ja} (b:1:x)")]


@pytest.mark.parametrize("failed", ["redis", "disk"])
def test_the_fault_of_a_second_process_is_told_and_stops_the_heartbeat(
    play, mailbox, outside_monitor, failed
):
    first, second = both = [play.new(mailbox.contact, outside_monitor.contact, name=f"a:{n}:x") for n in "12"]
    if failed == "redis":
        play.cluster.set_redis(False)
    else:
        play.cluster.local["a:2:x"].is_up = False
    checks = {first: [DATABASE], second: [PROBE, DATABASE]}
    play(both, *[(0, checks)] * 3)
    outside_monitor.requests.clear()
    play(both, (20, checks), (1, checks))
    assert mailbox.lines() == [("発生", f"{PROBE.text.ja} (a:2:x)"), ("発生", DATABASE.text.ja)]
    assert outside_monitor.paths == []

    play(both, *[(0, [])] * 3, (130, []))
    assert mailbox.titles() == ["報知できません", "復旧しました"]
    assert outside_monitor.paths


def test_a_process_that_has_ended_leaves_no_fault(play, mailbox):
    first, second = (play.new(mailbox.contact, name=f"a:{n}:x") for n in "12")
    play([first, second], (0, {second: [PROBE]}), (0, {second: [PROBE]}), (20, {second: [PROBE]}))
    play.miss_the_absent([first])
    play([first], (1, []), (130, []))
    assert mailbox.titles() == ["報知できません", "復旧しました"]


@pytest.mark.parametrize("name", ["a:2:x", "b:1:x"])
def test_the_faults_of_a_silent_process_last_as_long_as_it_is_named(play, mailbox, outside_monitor, name):
    first, second = (play.new(mailbox.contact, outside_monitor.contact, name=n) for n in ("a:1:x", name))
    silent = Check("process", name, Level.DEGRADED, Text("応答なし", "Silent."))
    play([first, second], *[(20, {first: [DOWN], second: [DOWN, PROBE]})] * 3)
    play.miss_the_absent([first])
    outside_monitor.requests.clear()
    play([first], *[(130, [silent])] * 3)
    # Of the feed this process knows for itself.
    assert [text for label, text in mailbox.lines() if label == "復旧"] == [DOWN.text.ja]
    assert outside_monitor.paths
    play.miss_the_absent([first])
    play([first], (1, []), (130, []))
    assert mailbox.titles()[-1] == "復旧しました"


def test_losing_redis_does_not_end_the_fault_of_a_device_that_fails_only_the_junior(play, mailbox):
    _, junior = both = machines(play, [mailbox.contact], [mailbox.contact])
    play(both, *[(20, {junior: [LAMP]})] * 3)
    play.cluster.set_redis(False)
    play.miss_the_absent(both)
    play(both, *[(130, {junior: [LAMP]})] * 3)
    assert [label for label, _ in mailbox.lines()] == ["発生"]


def test_a_fault_that_ends_during_a_takeover_is_told(play, mailbox):
    senior, junior = machines(play, [mailbox.contact], [mailbox.contact])
    play([senior, junior], (0, [DOWN]))
    play([junior], (16, [DOWN]), (1, []))
    play.miss_the_absent([junior])
    play([junior], (3, []), (1, []), (130, []))
    assert labels(mailbox, DOWN) == ["発生", "復旧"]


def test_one_machines_fault_does_not_hide_the_same_of_another(play, mailbox):
    senior, _ = both = machines(play, [mailbox.contact], [mailbox.contact])
    play(both, *[(20, {senior: [DATABASE]})] * 3, *[(20, [DATABASE])] * 3)
    assert mailbox.lines() == [("発生", f"{DATABASE.text.ja} ({name})") for name in ("a:1:x", "b:1:x")]


def test_losing_redis_is_not_told_as_the_other_machines_recovery(play, mailbox):
    senior, junior = both = machines(play, [mailbox.contact], [mailbox.contact])
    play(both, *[(20, {junior: [PROBE]})] * 3)
    # The other machine is missed first.
    play([senior], *[(0, [])] * 9)
    play.cluster.set_redis(False)
    play.miss_the_absent(both)
    play(both, *[(130, {junior: [PROBE]})] * 2)
    assert mailbox.titles() == ["報知できません"]
    play(both, (1, []), (130, []))
    play.cluster.set_redis(True)
    play(both, *[(130, [])] * 4)
    assert mailbox.titles() == ["報知できません", "復旧しました"]


def test_a_machine_that_comes_later_learns_what_has_been_told(play, mailbox):
    senior = play.new(mailbox.contact, name="a:1:x", folder="a")
    play([senior], (0, [DOWN]), (20, [DOWN]))
    junior = play.new(mailbox.contact, name="b:1:x", folder="b")
    play([senior, junior], (1, [DOWN]))
    play.miss_the_absent([junior])
    play([junior], (20, [DOWN]), (1, []), (130, []))
    assert labels(mailbox, DOWN) == ["発生", "復旧"]


def test_a_real_second_process_that_cannot_write_is_mailed_about(start_web, mailbox, wait_for):
    first = start_web()
    second = start_web(EEWFLEET_DATA=first.data_dir)
    resource.prlimit(second.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    with Ingest(second) as ingest:
        ingest.deliver(Quake().forecast())
    Contact.objects.create(name="mail", sealed_url=mailbox.contact.sealed_url)

    def is_told():
        return any("書けません" in text and f":{second.process.pid}:" in text for _, text in mailbox.lines())

    wait_for(is_told, timeout=180)
