from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandParser
from django.db import transaction
from django.utils import translation

from alerts.models import DisplayToken
from eewfleet.models import ApiToken
from forecasts.models import Sensor, Site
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
        sensor = kinds.add_parser("sensor", help="for a new seismometer at a site")
        sensor.add_argument("site", metavar="SITE")
        sensor.add_argument("name", nargs="?", default="")
        api = kinds.add_parser("api", help="for reading the JSON API as a user")
        api.add_argument("user", metavar="USER")

    def handle(self, *args: Any, kind: str, **options: Any) -> None:
        with transaction.atomic():
            if kind == "ingest":
                lines = [_issue(IngestToken(name=options["name"].strip()))]
            elif kind == "api":
                if not (user := User.objects.filter(username=options["user"], is_active=True).first()):
                    raise BadInput(f"no active user has the name {options['user']}")
                lines = [_issue(ApiToken(user=user))]
            elif kind == "sensor":
                [site] = _sites([options["site"]])
                lines = [_issue(Sensor(site=site, name=options["name"].strip()))]
            else:
                if bool(options["sites"]) == options["all"]:
                    raise BadInput("name the sites, or give --all")
                sites = Site.objects.active() if options["all"] else _sites(options["sites"])
                lines = [f"{site.code}\t{_issue(DisplayToken(site=site))}" for site in sites]
        for line in lines:
            self.stdout.write(line)


def _issue(row: ApiToken | IngestToken | DisplayToken | Sensor) -> str:
    token = row.generate()
    try:
        row.clean_fields(exclude=["site", "revoked_at"])
    except ValidationError as error:
        with translation.override("en"):
            raise BadInput(f"name: {' '.join(error.messages)}") from None
    row.save()
    return token


def _sites(codes: list[str]) -> list[Site]:
    sites = Site.objects.active().in_bulk(codes, field_name="code")
    if unknown := [code for code in codes if code not in sites]:
        raise BadInput(f"no active site has the code {', '.join(unknown)}")
    return [sites[code] for code in codes]
