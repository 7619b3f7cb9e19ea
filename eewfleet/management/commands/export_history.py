from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from alerts.history.comparison import compare_pending
from alerts.history.export import HEADER, OUTCOME_HEADER, history_rows, outcome_rows
from alerts.history.selection import Selection
from eewfleet.archive.journal import archive_own_journal
from forecasts.models import Site
from forecasts.spreadsheets.csv_writer import csv_lines
from forecasts.spreadsheets.output import SUFFIXES, write_table
from receivers.management.errors import BadInput


class Command(BaseCommand):
    help = "Prints every site's forecast and decision for every report, with what was observed, as CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--event", metavar="ID", default="")
        parser.add_argument("--site", metavar="CODE", default="")
        parser.add_argument("--from", metavar="YYYY-MM-DD", help="the first day, in Japan")
        parser.add_argument("--to", metavar="YYYY-MM-DD", help="the last day")
        parser.add_argument("--outcomes", action="store_true", help="a row per event, not per report")
        parser.add_argument("--output", metavar="FILE", type=Path, help="write a .csv or .xlsx file instead")

    def handle(self, *args: Any, event: str, site: str, output: Path | None, **options: Any) -> None:
        first_day, last_day = (_day(name, options[name]) for name in ("from", "to"))
        if first_day and last_day and first_day > last_day:
            raise BadInput(f"--from {first_day} is after --to {last_day}")
        if site and not Site.objects.filter(code=site).exists():
            raise BadInput(f"--site: there is no site {site!r}")
        if output and output.suffix.lower() not in SUFFIXES:
            raise BadInput(f"{output}: the name must end with {' or '.join(SUFFIXES)}")

        # What a stopped server accepted last is still in its journal.
        archive_own_journal()
        compare_pending()

        selection = Selection(first_day=first_day, last_day=last_day, event_id=event, site=site)
        header, rows = (OUTCOME_HEADER, outcome_rows) if options["outcomes"] else (HEADER, history_rows)
        if output:
            try:
                write_table(output, header, rows(selection))
            except OSError as error:
                raise BadInput(f"{output}: {error.strerror}") from error
            return
        if hasattr(self.stdout, "reconfigure"):
            self.stdout.reconfigure(encoding="utf-8", newline="")
        for line in csv_lines(header, rows(selection)):
            self.stdout.write(line, ending="")


def _day(option: str, text: str | None) -> date | None:
    if text is None:
        return None
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadInput(f"--{option}: {text!r} is not a date such as 2024-01-31") from None
