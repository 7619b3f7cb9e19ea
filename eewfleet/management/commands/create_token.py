from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandParser
from django.db import transaction

from alerts.models import DisplayToken
from forecasts.models import Site
from receivers.management.errors import BadInput
from receivers.models import IngestToken


class Command(BaseCommand):
    help = "Makes tokens and prints them, once. Revoke them in the admin."

    def add_arguments(self, parser: CommandParser) -> None:
        kinds = parser.add_subparsers(dest="kind", required=True)
        kinds.add_parser("ingest", help="for sending telegrams").add_argument("name")
        display = kinds.add_parser("display", help="for one site's display; prints code<TAB>token")
        display.add_argument("sites", nargs="*", metavar="SITE")
        display.add_argument("--all", action="store_true", help="one for every site")

    def handle(self, *args: Any, kind: str, **options: Any) -> None:
        with transaction.atomic():
            if kind == "ingest":
                lines = [_ingest_token(options["name"])]
            else:
                lines = _display_tokens(options["sites"], options["all"])
        for line in lines:
            self.stdout.write(line)


def _ingest_token(name: str) -> str:
    row = IngestToken(name=name.strip())
    token = row.generate()
    try:
        row.full_clean()
    except ValidationError:
        raise BadInput("the name must have from 1 to 100 characters") from None
    row.save()
    return token


def _display_tokens(codes: list[str], every_site: bool) -> list[str]:
    if bool(codes) == every_site:
        raise BadInput("name the sites, or give --all")
    active = Site.objects.active()
    sites = {site.code: site for site in (active if every_site else active.filter(code__in=codes))}
    if unknown := [code for code in codes if code not in sites]:
        raise BadInput(f"no active site has the code {', '.join(unknown)}")
    rows = [DisplayToken(site=sites[code]) for code in codes or sites]
    lines = [f"{row.site.code}\t{row.generate()}" for row in rows]
    for row in rows:
        # One by one, so that each is in the log of changes.
        row.save()
    return lines
