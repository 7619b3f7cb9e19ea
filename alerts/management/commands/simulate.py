from collections.abc import Iterator
from math import inf, isnan
from pathlib import Path
from typing import Any

import orjson
from django.core.management.base import BaseCommand, CommandParser

from alerts.displays.messages import moment
from alerts.rules.decisions import Action, Decisions, Reason
from alerts.rules.engine import Engine, Fleet
from alerts.sites import relaying_area_values
from forecasts.methods.reference import Reference
from forecasts.methods.result import Method
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.folder import read_folder
from forecasts.sites.sheet import SheetError, read_site_file
from receivers.formats import Decoder
from receivers.intensity import UNKNOWN, intensity_at
from receivers.management.errors import BadInput
from receivers.management.telegram_files import read_reports


class Command(BaseCommand):
    help = "Prints what these sites would have done: a JSON line per report and site."
    requires_system_checks: list[str] = []
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--sites", type=Path, required=True, metavar="CSV")
        parser.add_argument("--reference", type=Path, metavar="DIR", help="a folder of reference data")
        parser.add_argument(
            "--relay-area-values", action="store_true", help="as the installation's switch does"
        )
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")

    def handle(self, *args: Any, files: list[Path], **options: Any) -> None:
        engine = Engine(_read_fleet(options["sites"], options["reference"], options["relay_area_values"]))
        decoder = Decoder()
        # All are read first, so that a bad file does not leave half an answer.
        reports = [(file, report) for file in files for report in read_reports(file, decoder)]
        if hasattr(self.stdout, "reconfigure"):
            self.stdout.reconfigure(encoding="utf-8")
        now = -inf
        for file, report in reports:
            now = max(now, report.issued_at.timestamp())
            name = file.name.encode(errors="replace").decode()
            for line in _lines(engine, engine.decide(report, now)):
                self.stdout.write(orjson.dumps({"file": name, **line}).decode())


def _read_fleet(sheet: Path, folder: Path | None, relay_area_values: bool) -> Fleet:
    try:
        sites, reference = read_site_file(sheet), Reference()
        if folder:
            data = read_folder(folder)
            sites, reference = data.complete(sites), data.reference
    except (SheetError, ReferenceDataError) as error:
        raise BadInput(str(error)) from None
    return Fleet(relaying_area_values(sites) if relay_area_values else sites, reference)


def _lines(engine: Engine, decisions: Decisions) -> Iterator[dict[str, Any]]:
    report, forecast = decisions.report, decisions.forecast
    for place, site in enumerate(engine.fleet.sites):
        value, long_period_class = forecast.value.item(place), forecast.long_period_class.item(place)
        yield {
            "site": site.code,
            "event_id": report.event_id,
            "serial": report.serial,
            "mode": report.mode,
            "action": Action(decisions.action.item(place)).name.lower(),
            "reason": Reason(decisions.reason.item(place)).name.lower(),
            "intensity": intensity_at(forecast.intensity.item(place)),
            "or_more": forecast.or_more.item(place),
            "value": None if isnan(value) else round(value, 2),
            "basis": Method(forecast.method.item(place)).basis,
            "arrival": moment(forecast.arrival.item(place)),
            "long_period_class": None if long_period_class == UNKNOWN else long_period_class,
            "warning": forecast.warning.item(place),
            "showing": engine.showing(place),
        }
