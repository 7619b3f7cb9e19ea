import re
import sys
from datetime import time
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandParser
from django.utils import translation

from alerts.models import Output
from alerts.outputs.forms import PRESETS
from alerts.outputs.kinds import KINDS
from forecasts.models import Site
from receivers.management.errors import BadInput

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
#: The model's fields that have an option, each with its flag and what argparse needs to know.
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "name": ("--name", {"help": "by default, the kind"}),
    "body": ("--body", {"help": "json or cap, for a webhook or MQTT"}),
    "stage": ("--stage", {"help": "alert, prepare (from the prepare stage on) or cancellation (only)"}),
    "min_intensity": ("--min-intensity", {"help": "such as 5-"}),
    "min_long_period_class": ("--min-long-period-class", {"help": "1 to 4"}),
    "warning_only": ("--warning-only", {"const": True, "help": "only under JMA's warning"}),
    "drills_only": ("--drills-only", {"const": True, "help": "never for a real alert"}),
    "seconds_before": ("--seconds-before", {"help": "wait until so long before the arrival"}),
    "pulse_s": ("--pulse", {"help": "close for so many seconds, instead of holding for the alert"}),
    "once": ("--once", {"const": True, "help": "once per earthquake"}),
    "follows_cancellation": ("--ignore-cancellation", {"const": False, "help": "do nothing on one"}),
    "operator": ("--operator", {"const": True, "help": "wait for a person's press"}),
}


class Command(BaseCommand):
    help = "Gives a site an output. For a webhook it prints the signing secret, once. See docs/outputs.md."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--site", required=True, metavar="CODE")
        parser.add_argument("--kind", required=True, help=", ".join(KINDS))
        parser.add_argument(
            "--url", required=True, help="- reads it from stdin, for one that holds a password"
        )
        parser.add_argument("--preset", help=", ".join(PRESETS))
        for field, (flag, details) in _OPTIONS.items():
            parser.add_argument(
                flag, dest=field, action="store_const" if "const" in details else "store", **details
            )
        parser.add_argument("--days", help="such as mon-fri or sat,sun")
        parser.add_argument("--hours", help="such as 08:30-18:00, Japan time")

    def handle(self, *args: Any, site: str, kind: str, url: str, preset: str | None, **options: Any) -> None:
        if (place := Site.objects.active().filter(code=site).first()) is None:
            raise BadInput(f"--site: no active site has the code {site}")
        if kind not in KINDS:
            raise BadInput(f"--kind: must be one of {', '.join(KINDS)}")
        if preset and preset not in PRESETS:
            raise BadInput(f"--preset: must be one of {', '.join(PRESETS)}")
        for field in ("min_long_period_class", "seconds_before", "pulse_s"):
            if options[field] == "":
                raise BadInput(f"{_OPTIONS[field][0]}: must be a number")
        values = {"name": kind, **PRESETS.get(preset or "", {}), **_hours(options["days"], options["hours"])}
        values |= {field: options[field] for field in _OPTIONS if options[field] is not None}
        output = Output(site=place, kind=kind, **values)
        try:
            output.set_url((sys.stdin.readline() if url == "-" else url).strip())
        except ValueError as error:
            raise BadInput(f"--url: {error}") from None
        _validate(output)
        secret = output.issue_secret()
        output.save()
        self.stdout.write(f"Added output {output.id} to {place.code}: {output.address}")
        if secret:
            self.stdout.write(f"Signing secret, shown only now: {secret}")


def _validate(output: Output) -> None:
    with translation.override("en"):
        try:
            output.clean_fields()
            output.clean()
        except ValidationError as error:
            field, causes = next(iter(error.message_dict.items()))
            raise BadInput(f"{_OPTIONS[field][0] if field in _OPTIONS else '--hours'}: {causes[0]}") from None


def _hours(days: str | None, hours: str | None) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if days is not None:
        chosen: set[int] = set()
        for span in days.lower().split(","):
            first, _, last = span.strip().partition("-")
            if first not in DAYS or (last or first) not in DAYS:
                raise BadInput("--days: must be like mon-fri or sat,sun")
            start, end = DAYS.index(first), DAYS.index(last or first)
            chosen.update((start + step) % 7 + 1 for step in range((end - start) % 7 + 1))
        values["days"] = "".join(map(str, sorted(chosen)))
    if hours is not None:
        match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)-([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", hours)
        if not match:
            raise BadInput("--hours: must be like 08:30-18:00")
        values["hours_from"] = time(int(match[1]), int(match[2]))
        values["hours_until"] = time(int(match[3]) % 24, int(match[4]))
    return values
