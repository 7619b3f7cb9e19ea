from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand
from django.utils import translation

from forecasts.models import Site
from forecasts.reference.errors import IncompleteDownload, ReferenceDataError
from forecasts.reference.loading import load_files, load_from_jma, load_from_jshis
from forecasts.reference.store import resolve
from receivers.management.errors import BadInput


class Command(BaseCommand):
    help = (
        "Load travel times, sub-areas, stations and amplification from files or folders, "
        "or download JMA's when none is named. A load of files that fails changes nothing; "
        "a download that fails leaves the others to be loaded."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="*", type=Path, metavar="PATH")
        parser.add_argument(
            "--jshis-api",
            action="store_true",
            help="ask J-SHIS for the amplification at the sites that lack it, and download nothing from JMA",
        )

    @translation.override("en")
    def handle(self, *, paths: list[Path], jshis_api: bool, **_: Any) -> None:
        try:
            if paths or not jshis_api:
                self._print(load_files(paths, self._show) if paths else load_from_jma(self._show))
            if jshis_api:
                self._print(load_from_jshis(self._show))
        except (IncompleteDownload, ReferenceDataError) as error:
            if isinstance(error, IncompleteDownload) and error.loaded:
                self._print(error.loaded)
            raise BadInput(str(error)) from None
        finally:
            self._show_on_terminal("")
        sites = resolve(Site.objects.active().specs())
        for gap, count in Counter(gap for site in sites for gap in site.gaps).items():
            self.stdout.write(f"{count:,} of {len(sites):,} sites: {gap.problem} {gap.fix}")

    def _print(self, lines: list[str]) -> None:
        self._show_on_terminal("")
        self.stdout.write("\n".join(lines))

    def _show(self, step: str, fraction: float) -> None:
        self._show_on_terminal(f"{fraction:4.0%} {step[-60:]}")

    def _show_on_terminal(self, text: str) -> None:
        """Overwrites one line. A pipe gets none of it, so that an error is all that it holds."""
        if self.stderr.isatty():
            self.stderr.write(f"\r\x1b[K{text}", style_func=str, ending="")
