import json
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from receivers.formats import Decoder
from receivers.formats.report_json import report_to_json
from receivers.management.telegram_files import read_reports


class Command(BaseCommand):
    help = "Print a JSON line for each report in these telegram files, whatever their format."
    requires_system_checks = []
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        # JSON is UTF-8, whatever the locale.
        if hasattr(self.stdout, "reconfigure"):
            self.stdout.reconfigure(encoding="utf-8")
        decoder = Decoder()
        for path in files:
            for report in read_reports(path, decoder):
                self.stdout.write(json.dumps(report_to_json(report), ensure_ascii=False))
