from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand
from django.utils import timezone

from eewfleet.archive.backup import back_up
from receivers.management.errors import BadInput


class Command(BaseCommand):
    help = "Writes the database, the secret key and the archived years to one file. Safe while serving."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", type=Path, help="a new file, or a folder in which to make a dated one")
        parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")

    def handle(self, *, path: Path, overwrite: bool, **_: Any) -> None:
        if path.is_dir():
            path /= f"eewfleet-{timezone.localtime():%Y%m%d-%H%M%S}.zip"
        if path.exists() and not path.is_file():
            raise BadInput(f"{path}: not a file or a folder")
        if path.exists() and not overwrite:
            raise BadInput(f"{path}: it exists. To replace it, add --overwrite.")
        back_up(path, self.stderr.write)
        self.stdout.write(f"Backed up to {path}. It holds the secret key: keep it as you would a password.")
