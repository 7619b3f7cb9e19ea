import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand
from django.utils import translation

from forecasts.sites.changes import SiteChange
from forecasts.sites.importing import import_sheet, plan_import
from forecasts.sites.sheet import SheetError, content_of, read_site_sheet
from receivers.management.errors import BadInput

_LISTED = 50


class Command(BaseCommand):
    help = "Add and update sites by code from a CSV or xlsx file, all or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--dry-run", action="store_true", help="say what would change, and change nothing"
        )

    def handle(self, *args: Any, file: Path, dry_run: bool, verbosity: int, **options: Any) -> None:
        try:
            with translation.override("en"):
                sheet = read_site_sheet(content_of(file), str(file))
                plan = plan_import(sheet) if dry_run else import_sheet(sheet, author=None)
        except SheetError as error:
            raise BadInput(str(error)) from None
        listed = plan.changes if verbosity > 1 else plan.changes[: _LISTED * verbosity]
        lines = [_describe(change) for change in listed]
        if verbosity and (unlisted := len(plan.changes) - len(listed)):
            lines.append(f"... and {unlisted} more; -v 2 lists them all")
        summary = f"{plan.added} added, {plan.updated} updated, {plan.unchanged} unchanged"
        lines += [*plan.notes, f"Dry run, nothing saved: {summary}" if dry_run else summary]
        # The sites are saved by now, so a terminal that lacks a letter must not make this look failed.
        encoding = sys.stdout.encoding
        self.stdout.write("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))


def _describe(change: SiteChange) -> str:
    if change.created:
        return f"+ {change.site.code}: {change.site.name}"
    fields = (f"{name} {_shown(old)} -> {_shown(new)}" for name, (old, new) in change.fields.items())
    return f"~ {change.site.code}: {', '.join(fields)}"


def _shown(value: object) -> str:
    return "(none)" if value in (None, "") else str(value)
