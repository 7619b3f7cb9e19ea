import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from alerts.history.comparison import compare_pending
from eewfleet.archive.importing import Import, ImportResult, printable
from eewfleet.archive.journal import archive_own_journal
from eewfleet.archive.sealing import seal_history
from eewfleet.archive.telegram_sources import Found, telegrams_in
from receivers.management.errors import BadInput

_PROGRESS_S = 2


class Command(BaseCommand):
    help = "Puts past telegrams into the history, and compares them for today's sites. Nobody is alerted."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="a file, folder or tar.gz")

    def handle(self, *, paths: list[Path], **_: Any) -> None:
        for path in paths:
            try:
                path.stat()
            except OSError as error:
                raise BadInput(f"{path}: {error.strerror}") from None
        # What really happened goes first, so that no import takes its place.
        archive_own_journal()

        self._next_progress = 0.0
        run, failures, events = Import(), 0, 0
        for found in (found for path in paths for found in telegrams_in(path)):
            if cause := run.add(found) if isinstance(found, Found) else found.cause:
                self.stderr.write(printable(f"{found.name}: {cause}"))
                failures += 1
            self._progress(f"Telegrams read: {run.counts.total()}, at {found.name}")
        for events, event_id in enumerate(run.evaluate(), 1):
            self._progress(f"Events evaluated: {events}, at {event_id}")
        self.stderr.write("Comparing with what was observed", str)
        seal_history()
        compare_pending()

        results = [
            f"{run.counts[result]} {result}"
            for result in ImportResult
            if run.counts[result] or result is ImportResult.NEW
        ]
        self.stdout.write(f"Telegrams: {', '.join(results)}. Events evaluated: {events}.")
        if failures:
            raise BadInput(f"Files that could not be used, each named above: {failures}.")
        if not run.counts:
            raise BadInput(f"There are no telegrams in {', '.join(map(str, paths))}.")

    def _progress(self, text: str) -> None:
        if time.monotonic() >= self._next_progress:
            self.stderr.write(printable(text), str)
            self._next_progress = time.monotonic() + _PROGRESS_S
