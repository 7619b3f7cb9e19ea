from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError

from eewfleet.archive.chain import Head
from eewfleet.archive.verification import Verification
from receivers.management.errors import BadInput


class Command(BaseCommand):
    help = "Checks that nothing in the history was edited, deleted or slipped in, and prints its head."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--head",
            action="append",
            default=[],
            help="one printed earlier, which must still be in the chain",
        )
        parser.add_argument("--skip-files", action="store_true", help="archived years are kept elsewhere")

    def handle(self, *, head: list[str], skip_files: bool, **_: Any) -> None:
        try:
            heads = [Head.parse(text) for text in head]
        except ValueError as error:
            raise BadInput(f"--head: {error}") from None
        found = Verification(heads, with_files=not skip_files)
        count = 0
        for problem in found.problems():
            self.stdout.write(problem)
            count += 1
        for gap in found.acknowledged_gaps:
            self.stdout.write(gap)
        if count:
            raise CommandError(f"The history is NOT intact. Problems: {count}.")
        verdict = "has the gaps above, and no other fault" if found.acknowledged_gaps else "is intact"
        self.stdout.write(
            f"The history {verdict}. Rows sealed: {found.sealed_rows}, of which archived: "
            f"{found.archived_rows}. Not sealed yet: {found.unsealed_rows}."
        )
        if found.events_waiting:
            self.stdout.write(
                f"Events that wait to be compared, and were not checked: {found.events_waiting}."
            )
        if found.head:
            self.stdout.write(f"Head: {found.head}")
