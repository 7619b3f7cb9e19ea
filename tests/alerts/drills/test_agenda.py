import time
from datetime import timedelta

import pytest
from django.utils import timezone

from alerts.drills import agenda
from alerts.drills.agenda import Playback, read_agenda, stop
from alerts.drills.proposal import equipment_of
from alerts.models import Drill
from alerts.models.drills import State
from receivers.formats import decode
from tests.alerts.drills.making import drafted, make_output, sent
from tests.support.clients import make_site


@pytest.fixture(autouse=True)
def site(db):
    return make_site(accept_training=True, accept_test=True)


def read(at=None, known=()):
    return read_agenda(at.timestamp if at else time.time, known)


def state_of(drill):
    return Drill.objects.get(id=drill.id).state


def reports_of(drill, at=None, stopped=False):
    return [decode(cue.telegram)[0] for cue in read(at).playbacks[Playback(drill.id, stopped)]]


def tomorrow():
    return timezone.now() + timedelta(days=1)


def test_every_server_makes_the_same_bytes():
    drill = sent(kind="scenario", scenario="growing")
    first, second = read(), read(timezone.now() + timedelta(seconds=1))
    assert first == second
    assert len(first.playbacks[Playback(drill.id, False)]) == 4
    assert state_of(drill) is State.RUNNING


def test_a_scheduled_drill_waits_for_its_time():
    drill = sent(at=(at := tomorrow()))
    assert read() == ({}, at.timestamp())
    assert Drill.objects.get().taken
    assert [report.issued_at for report in reports_of(drill, at)] == [at]


def test_a_drill_whose_time_has_passed_is_missed_for_good():
    scheduled, immediate = sent(at=(at := tomorrow())), sent()
    Drill.objects.update(created_at=timezone.now() - timedelta(seconds=11))
    assert read(at + timedelta(seconds=11)) == read(at) == ({}, None)
    assert state_of(scheduled) is state_of(immediate) is State.MISSED


def test_at_once_does_not_depend_on_the_servers_clock():
    drill, skewed = sent(), timezone.now() + timedelta(minutes=7)
    assert [report.issued_at for report in reports_of(drill, skewed)] == [skewed]


def test_stopping_before_the_start_sends_nothing_and_afterwards_a_cancellation():
    called_off = sent()
    assert stop(called_off.id, "tester")
    running = sent()
    assert list(read().playbacks) == [Playback(running.id, False)]
    assert stop(running.id, "tester")
    assert not stop(running.id, "tester")
    assert list(read().playbacks) == [Playback(running.id, True)]
    [report] = reports_of(running, stopped=True)
    assert (report.cancelled, report.event_id) == (True, running.event_id)
    assert (state_of(called_off), state_of(running)) == (State.CALLED_OFF, State.STOPPED)


@pytest.mark.parametrize(
    ("rival", "state"),
    [
        (lambda drill: stop(drill.id, "tester"), State.CALLED_OFF),
        (lambda drill: Drill.objects.update(missed=True), State.MISSED),
        (lambda drill: read(timezone.now() - timedelta(seconds=2)), State.RUNNING),
    ],
    ids=["stopped", "withdrawn", "started elsewhere"],
)
def test_a_server_that_has_read_a_drill_as_waiting_loses_to_whoever_came_between(monkeypatch, rival, state):
    drill, advance, starts = sent(), agenda._advance, []

    def overtaken(*arguments):
        monkeypatch.undo()
        rival(drill)
        starts.append(Drill.objects.get().started_at)
        advance(*arguments)

    monkeypatch.setattr(agenda, "_advance", overtaken)
    assert bool(read().playbacks) == (state is State.RUNNING)
    assert (state_of(drill), [Drill.objects.get().started_at]) == (state, starts)


def test_it_lasts_until_the_last_hold_ends_even_at_a_site_that_opts_in_later():
    make_site("slow", hold_s=100)
    assert sent(everywhere=True).duration.total_seconds() == pytest.approx(115, abs=0.01)


def test_only_a_test_drives_equipment_and_only_what_was_named(site):
    make_output(site, "press")
    named = equipment_of(drafted(mode="test"))
    drills = [sent(named, mode="test"), sent(mode="test"), sent(named, mode="training")]
    assert [reports_of(drill)[0].dispatch.drives_outputs for drill in drills] == [True, False, False]

    later = sent(named, mode="test", at=(at := tomorrow()))
    make_output(site, "furnace")
    assert not reports_of(later, at)[0].dispatch.drives_outputs
