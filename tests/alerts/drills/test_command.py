from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from alerts.drills import agenda
from alerts.models import Drill
from alerts.models.drills import State
from tests.alerts.drills.making import make_output
from tests.support.clients import make_site

pytestmark = pytest.mark.django_db


def dispatch(words):
    call_command("dispatch", *words.split(), stdout=(output := StringIO()))
    return output.getvalue().splitlines()


def test_a_dry_run_names_the_sites_and_the_equipment():
    make_output(make_site(accept_test=True, group="chubu"), "press")
    make_site("naha")
    make_site("other", accept_test=True)
    assert dispatch("--mode test --group chubu --site naha --lead 8 --dry-run") == [
        "naha: will not get it. The site had not opted in to this kind of drill.",
        "toyama: will get it (intensity 5-, 8 s ahead)",
        "Not driven without --drive-outputs: Toyama (toyama): press – modbus://127.0.0.1:1/1?coil=0",
    ]
    assert not Drill.objects.exists()


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("--mode test --site toyama nowhere", "--site: No active site has the code nowhere"),
        ("--mode test", "--site: name the sites"),
        ("--site toyama", "--mode: "),
        ("--mode real --site toyama", "--mode: "),
        ("--mode test --site toyama --intensity 5", "--intensity: "),
        ("--mode test --site toyama --at soon", "--at: "),
        ("--mode test --site toyama --latitude 35", "--longitude: "),
        ("--mode test --site toyama --lead 5 --scenario plum", "--lead and --scenario: "),
        ("--mode training --site toyama --drive-outputs", "--drive-outputs: "),
        ("--stop 99999999999", "--stop: there is no drill"),
    ],
)
def test_bad_input_is_one_line_and_sends_nothing(words, start):
    make_site()
    with pytest.raises(CommandError) as refusal:
        dispatch(words)
    assert str(refusal.value).startswith(start)
    assert refusal.value.returncode == 2
    assert not Drill.objects.exists()


def test_with_no_server_it_fails_and_the_drill_never_starts(monkeypatch):
    make_site(accept_test=True)
    with monkeypatch.context() as patch, pytest.raises(CommandError, match="No server took the drill"):
        patch.setattr(agenda, "START_LIMIT", timedelta())
        dispatch("--mode test --site toyama")
    drill = Drill.objects.get()
    assert agenda.read_agenda(drill.created_at.timestamp, ()).playbacks == {}
    assert Drill.objects.get().state is State.MISSED


@pytest.mark.parametrize("mode", ["test", "training"])
def test_a_drill_that_reaches_nobody_ends_with_a_warning(monkeypatch, capsys, mode):
    monkeypatch.setattr("alerts.management.commands.dispatch.wait_until_taken", lambda drill: True)
    make_site(accept_test=False, accept_training=False)
    make_site("naha", accept_test=True, accept_training=True)
    dispatch(f"--mode {mode} --all")
    assert capsys.readouterr().err == ""
    dispatch(f"--mode {mode} --site toyama")
    assert f"nobody gets this drill. A site needs accept_{mode} " in capsys.readouterr().err
