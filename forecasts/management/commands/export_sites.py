import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand
from django.utils import translation

from forecasts.models.sites import Site
from forecasts.sites.exporting import site_table
from forecasts.spreadsheets.csv_writer import csv_chunks
from forecasts.spreadsheets.output import SUFFIXES, write_table
from receivers.management.errors import BadInput


class Command(BaseCommand):
    help = "Write every site to a CSV or xlsx file that import_sites reads back unchanged."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", type=Path, help="NAME.csv or NAME.xlsx; else CSV to stdout")
        parser.add_argument("--language", choices=["en", "ja"], default="en", help="of the headings")

    def handle(self, *args: Any, file: Path | None, language: str, **options: Any) -> None:
        with translation.override(language):
            header, rows = site_table(Site.objects.all())
        if file is None:
            sys.stdout.buffer.writelines(csv_chunks(header, rows))
            return
        if file.suffix.lower() not in SUFFIXES:
            raise BadInput(f"{file}: the name must end in {' or '.join(SUFFIXES)}")
        try:
            write_table(file, header, rows)
        except OSError as error:
            raise BadInput(f"{file}: {error.strerror}") from None
