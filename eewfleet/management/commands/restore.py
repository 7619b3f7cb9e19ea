from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, call_command
from django.utils import timezone

from eewfleet.archive.restore import check_backup, restore
from eewfleet.services.database import connect_directly, database_running, sole_migrator
from eewfleet.services.supervisor import Supervisor


class Command(BaseCommand):
    help = "Makes this installation what it was at a backup, and verifies the history. Stop serving first."
    # It starts the database only once the backup has proved sound, and does not need the old one to migrate.
    needs_database = False
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", type=Path)
        parser.add_argument("--overwrite", action="store_true", help="replace the data that is here")
        parser.add_argument("--check", action="store_true", help="only check that the file is sound")

    def handle(self, *, path: Path, overwrite: bool, check: bool, **_: Any) -> None:
        manifest = check_backup(path)
        backup = f"backup of {timezone.localtime(manifest.made_at):%Y-%m-%d %H:%M:%S %Z}"
        if check:
            self.stdout.write(f"{path} is a sound {backup}.")
            return
        with Supervisor() as supervisor:
            # Refused if `serve` is running, and keeps it from starting meanwhile.
            supervisor.claim()
            connect_directly()
            with database_running(), sole_migrator():
                aside = restore(path, manifest, overwrite, self.stdout.write)
                self.stdout.write(f"Restored the {backup}.")
                if aside:
                    self.stdout.write(f"The data folder's earlier state is in {aside}.")
                call_command("verify_history", skip_files=True, stdout=self.stdout)
