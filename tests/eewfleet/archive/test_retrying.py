"""`retry_records`: what the worker had to set aside."""

import pytest
from django.core.management import CommandError, call_command

from alerts.models import OutputAttempt
from alerts.outputs.history import Attempt, AttemptsEntry
from eewfleet.archive.sealing import seal_history
from receivers.journal.archiving import archive_batch, retry
from receivers.journal.entries import Record
from receivers.models import UnarchivedRecord
from tests.eewfleet.archive.past import problems


def set_aside(monkeypatch, *site_ids):
    """By a worker of an older release, which does not know the kind."""
    attempts = (Attempt(key, 1, "lamp", "modbus", "", "real", "1", "on", 1.7e9) for key in site_ids)
    records = [Record.of(AttemptsEntry("test", [attempt])) for attempt in attempts]
    with monkeypatch.context() as patch:
        patch.setattr("receivers.journal.entries._TYPES", {})
        archive_batch("1.journal", list(enumerate(records, 1)))
    seal_history()
    return list(UnarchivedRecord.waiting().order_by("id"))


def test_a_record_goes_in_once_and_the_history_stays_intact(toyama, monkeypatch, capsys):
    [kept] = set_aside(monkeypatch, toyama.id)
    call_command("retry_records")
    call_command("retry_records")
    assert capsys.readouterr().out == "Records archived: 1.\nRecords archived: 0.\n"
    assert retry(kept) is None
    assert (OutputAttempt.objects.count(), UnarchivedRecord.waiting().count(), problems()) == (1, 0, [])


def test_one_that_still_fails_is_named_with_its_cause_of_today(toyama, monkeypatch, capsys):
    orphan, _ = set_aside(monkeypatch, toyama.id + 1, toyama.id)
    capsys.readouterr()
    with pytest.raises(CommandError, match="each named above: 1"):
        call_command("retry_records")
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith(f"Record {orphan.id} (output_attempts): IntegrityError: ")
    assert "forecasts_site" in line
    assert list(UnarchivedRecord.waiting()) == [orphan]
    assert OutputAttempt.objects.get().site == toyama
