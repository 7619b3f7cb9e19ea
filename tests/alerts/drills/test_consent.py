"""A test drives the very equipment that a person agreed to, or none."""

import os
import pty
import sys
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from alerts.drills.agenda import read_agenda
from alerts.drills.proposal import equipment_of, new_event_id
from alerts.management.commands import dispatch
from alerts.models import Drill, Output
from receivers.formats import decode
from tests.alerts.drills.making import FORM, drafted, sent
from tests.support.clients import make_site
from tests.support.people import make_user

LAMP, LINE = "https://plc.example/test-lamp", "https://plc.example/stop-line"


@pytest.fixture(autouse=True)
def hook(db):
    return point(Output(site=make_site(accept_test=True), name="PLC", kind="webhook"), LAMP)


def point(output, url):
    output.set_url(url)
    output.save()
    return output


def replace_with_its_like(output):
    Output.objects.all().delete()
    point(Output(site=output.site, name=output.name, kind=output.kind), LAMP)


def scheduled():
    return sent(equipment_of(drafted(mode="test")), mode="test", at=timezone.now() + timedelta(days=1))


def drives(drill):
    [[cue]] = read_agenda(drill.due_at.timestamp, ()).playbacks.values()
    return decode(cue.telegram)[0].dispatch.drives_outputs


@pytest.mark.parametrize(
    ("change", "holds"),
    [
        (lambda hook: point(hook, LAMP), True),
        (lambda hook: point(hook, LINE), False),
        (lambda hook: point(hook, f"{LAMP}?line=2"), False),
        (replace_with_its_like, False),
    ],
)
def test_consent_goes_by_identity_and_the_whole_url(hook, change, holds):
    drill = scheduled()
    change(hook)
    assert equipment_of(drill) == drill.equipment
    assert drives(drill) == holds
    assert "test-lamp" not in str(Drill.objects.values().get())


@pytest.mark.parametrize(("url", "holds"), [(LAMP, True), (LINE, False)])
def test_consent_from_an_earlier_release_holds_until_something_changes(hook, url, holds):
    drill = scheduled()
    Drill.objects.update(targets=None)
    read_agenda(timezone.now().timestamp, ())
    point(hook, url)
    assert drives(drill) == holds


def test_a_url_that_changes_behind_the_confirmation_page_is_asked_about_again(client, hook):
    client.force_login(make_user())
    form = FORM | {"mode": "test"}
    shown = client.post("/drills/new/", form).context["seal"]
    point(hook, LINE)
    again = client.post("/drills/new/", form | {"send": new_event_id(), "drive_outputs": shown})
    assert (again.status_code, Drill.objects.count()) == (200, 0)


@pytest.fixture
def at_terminal(monkeypatch):
    """Runs `dispatch --drive-outputs` with something typed. Returns what was on the screen."""

    def start(drill):
        read_agenda(timezone.now().timestamp, ())
        drill.refresh_from_db()
        return True

    def run(typed, *words, **options):
        os.write(keyboard, typed)
        words = "--mode", "test", "--all", "--drive-outputs", *words
        call_command("dispatch", *words, **{"stdout": screen} | options)
        print("end", file=screen, flush=True)
        shown = b""
        while not shown.endswith(b"end\r\n"):
            shown += os.read(keyboard, 4096)
        return shown.decode()

    keyboard, terminal = pty.openpty()
    monkeypatch.setattr(dispatch, "wait_until_taken", start)
    with os.fdopen(terminal, closefd=False) as stdin, os.fdopen(terminal, "w") as screen:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield run
    os.close(keyboard)


def test_on_a_terminal_the_command_names_the_equipment_and_then_asks(at_terminal):
    shown = at_terminal(b"yes\n")
    assert shown.index("May drive: Toyama (toyama): PLC") < shown.index("Type yes")
    assert Drill.objects.get().drives_outputs


@pytest.mark.parametrize("typed", [b"no\n", b"\n", b"\x04"])
def test_anything_but_yes_sends_nothing(at_terminal, typed):
    with pytest.raises(CommandError, match="Nothing was sent"):
        at_terminal(typed)
    assert not Drill.objects.exists()


@pytest.mark.parametrize("how", ["--yes", "captured output", "piped input"])
def test_a_script_is_not_asked(at_terminal, monkeypatch, how):
    if how == "piped input":
        monkeypatch.setattr(sys, "stdin", StringIO("no\n"))
    options = {"--yes": {"yes": True}, "captured output": {"stdout": StringIO()}}.get(how, {})
    assert "Type yes" not in at_terminal(b"no\n", **options)
    assert Drill.objects.get().drives_outputs


def test_a_url_that_changes_while_the_command_asks_is_not_driven(at_terminal, hook, monkeypatch, capsys):
    monkeypatch.setattr(dispatch.Command, "_confirm", lambda self, count: point(hook, LINE))
    at_terminal(b"")
    assert not Drill.objects.get().drives_outputs
    assert "no equipment is driven" in capsys.readouterr().err
