from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from eewfleet.archive.year_files import year_file, years_away
from eewfleet.archive.years import archive_year, load_year, years_in_database
from receivers.management.errors import BadInput


class Command(BaseCommand):
    help = "Moves years of the history to compressed files, or back. With no year, says where each is."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("years", metavar="YEAR", type=int, nargs="*", help="a calendar year in Japan")
        parser.add_argument("--load", action="store_true", help="load them back")

    def handle(self, *, years: list[int], load: bool, **_: Any) -> None:
        if load and not years:
            raise BadInput("--load needs a year")
        for year in years:
            if load:
                self.stdout.write(f"{year}: {load_year(year)} rows loaded back")
            else:
                archived = archive_year(year)
                self.stdout.write(f"{year}: {archived.rows} rows moved to {year_file(archived)}")
        if not years:
            places = [f"{year}: in the database" for year in years_in_database()]
            places += [f"{file.year}: {year_file(file)}" for files in years_away().values() for file in files]
            self.stdout.write("\n".join(sorted(places)) or "There are no telegrams yet.")
