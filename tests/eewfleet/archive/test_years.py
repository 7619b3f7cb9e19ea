"""Old years go to compressed files and come back whole."""

from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection, models

from alerts.models import Decision, PastEvent, SiteOutcome
from eewfleet.archive import bundles
from eewfleet.archive.bundles import Refused
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.tables import Table
from eewfleet.archive.year_files import year_file, year_folder, years_away
from eewfleet.archive.years import archive_year, load_year, this_year, years_in_database
from eewfleet.tasks import archive_old_years
from receivers.models import Reception, Telegram
from tests.alerts.history.archive import Archive
from tests.eewfleet.archive.past import every_row, problems, quake_of, story, tamper


def command(*arguments):
    call_command("archive_history", *arguments, stdout=(printed := StringIO()))
    return printed.getvalue()


def verdicts():
    return set(SiteOutcome.objects.values_list("event__event_id", "site__code", "verdict", "lead_s"))


@pytest.mark.django_db(transaction=True)
def test_a_year_leaves_and_comes_back_whole(history):
    # A late copy of an old telegram goes with it.
    Reception.objects.create(telegram=Telegram.objects.first(), received_at="2022-06-01T00:00Z")
    rows, compared = every_row(), verdicts()

    assert "2021: 16 rows moved to" in command("2021")
    assert (Telegram.objects.count(), Decision.objects.count()) == (3, 4)
    assert list(PastEvent.objects.values_list("event_id", flat=True)) == [quake_of(2022).event_id]
    assert command() == f"2021: {next(year_folder().iterdir())}\n2022: in the database\n"
    assert problems() == []

    assert command("--load", "2021") == "2021: 16 rows loaded back\n"
    assert (every_row(), verdicts(), problems()) == (rows, compared, [])
    assert list(year_folder().iterdir()) == []

    command("2021", "2022")
    command("--load", "2022", "2021")
    assert (every_row(), problems()) == (rows, [])


def test_the_year_turns_at_midnight_in_japan(db):
    for moment in ("2021-12-31T14:59:59Z", "2021-12-31T15:00:00Z"):
        Telegram.objects.create(sha256=moment, size=0, received_at=moment)
    archive_year(2021)
    assert Telegram.objects.get().sha256 == "2021-12-31T15:00:00Z"


def test_late_rows_and_telegrams_that_came_again_do_not_keep_a_year_from_loading(history):
    archive_year(2021)
    Archive().receive(story(2021)[0])
    archive_year(2021)
    Archive().receive(story(2021)[0])
    seal_history()
    assert len(years_away()[2021]) == 2

    load_year(2021)
    assert Telegram.objects.filter(body=story(2021)[0]).count() == 3
    assert problems() == []


def test_it_loads_after_a_migration_has_added_a_column(history, monkeypatch):
    archive_year(2021)
    connection.check_constraints()
    field = models.JSONField(default=list)
    field.set_attributes_from_name("later")
    with connection.schema_editor() as editor:
        editor.add_field(Reception, field)
    fields = Table.fields.fget
    added = property(lambda table: fields(table) | ({"later": field} if table.model is Reception else {}))
    monkeypatch.setattr(Table, "fields", added)

    load_year(2021)
    assert (
        connection.cursor().execute("SELECT later::text FROM receivers_reception").fetchall() == [("[]",)] * 6
    )
    assert problems() == []


def test_a_changed_or_missing_file_is_named_and_not_loaded(history):
    path = year_file(archive_year(2021))
    rows = every_row()
    path.write_bytes(path.read_bytes()[:-1] + b"!")
    assert problems() == [f"{path}, which holds 2021, is not the file that was written"]
    with pytest.raises(Refused, match="is not the file"):
        load_year(2021)

    path.unlink()
    assert "cannot be read" in problems()[0]
    call_command("verify_history", "--skip-files")
    assert every_row() == rows


def test_archiving_hides_no_tampering(history):
    archive_year(2021)
    tamper("UPDATE eewfleet_seal SET year = 2022 WHERE kind = 'archived'")
    assert any("altered" in problem for problem in problems())

    tamper(
        "UPDATE eewfleet_seal SET year = 2021 WHERE kind = 'archived'; UPDATE alerts_decision SET action = 0"
    )
    with pytest.raises(Refused, match="do not match their seals"):
        archive_year(2022)
    assert years_in_database() == [2022]


def test_nothing_is_deleted_if_the_file_does_not_read_back(history, monkeypatch):
    rows, check = every_row(), bundles.check_bundle

    def on_a_bad_disk(path, kind):
        path.write_bytes(path.read_bytes()[:500])
        return check(path, kind)

    monkeypatch.setattr(bundles, "check_bundle", on_a_bad_disk)
    with pytest.raises(Refused, match="damaged"):
        archive_year(2021)
    assert (every_row(), list(year_folder().iterdir())) == (rows, [])


def test_what_cannot_be_done_is_said(history):
    command("2021")
    for arguments, cause in {
        (str(this_year()),): "is not over",
        ("1999",): "no history of 1999",
        ("-99999999",): "no history of",
        ("2021",): "archived already",
        ("--load", "2022"): "2022 is not archived",
        ("--load",): "needs a year",
    }.items():
        with pytest.raises(CommandError, match=cause):
            command(*arguments)


def test_the_task_is_off_until_it_is_configured_and_spares_a_year_that_was_loaded_back(history, monkeypatch):
    archive_old_years()
    assert years_in_database() == [2021, 2022]

    monkeypatch.setenv("EEWFLEET_KEEP_YEARS", str(this_year() - 2022))
    archive_old_years()
    assert years_in_database() == [2022]

    load_year(2021)
    archive_old_years()
    assert years_in_database() == [2021, 2022]

    monkeypatch.setenv("EEWFLEET_KEEP_YEARS", "0")
    with pytest.raises(Refused, match="EEWFLEET_KEEP_YEARS"):
        archive_old_years()
