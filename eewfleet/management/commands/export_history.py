from importlib import import_module
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandParser

from alerts.history.export import HEADER, history_rows
from alerts.models import Evaluation
from eewfleet.server.node import journal_folder
from forecasts.spreadsheets.csv_writer import csv_lines
from receivers.journal.archiving import archive_folder


class Command(BaseCommand):
    help = "Prints every site's forecast and decision for every report, as CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--event", metavar="ID")

    def handle(self, *args: Any, event: str | None, **options: Any) -> None:
        # What a stopped server accepted last is still in its journal.
        import_module("eewfleet.server.parts")
        archive_folder(journal_folder(settings.DATA_DIR))

        evaluations = Evaluation.objects.all()
        if event:
            evaluations = evaluations.filter(report__event_id=event)
        if hasattr(self.stdout, "reconfigure"):
            self.stdout.reconfigure(encoding="utf-8", newline="")
        for line in csv_lines(HEADER, history_rows(evaluations)):
            self.stdout.write(line, ending="")
