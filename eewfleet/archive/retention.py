"""Which years are due to be archived. None is, unless EEWFLEET_KEEP_YEARS is set."""

import os
import re
from datetime import timedelta

from django.utils import timezone

from eewfleet.archive.bundles import Refused
from eewfleet.archive.years import this_year, years_in_database
from eewfleet.models import Seal

#: A year that somebody has loaded back stays this long.
LOADED_STAYS = timedelta(days=30)


def years_due() -> list[int]:
    if not (setting := os.environ.get("EEWFLEET_KEEP_YEARS", "").strip()):
        return []
    if not re.fullmatch(r"[1-9][0-9]{0,2}", setting):
        raise Refused(f"EEWFLEET_KEEP_YEARS is {setting!r}; it should be a number of years, from 1")
    loaded = Seal.objects.filter(kind=Seal.LOADED, sealed_at__gt=timezone.now() - LOADED_STAYS)
    wanted = set(loaded.values_list("year", flat=True))
    return [year for year in years_in_database() if year < this_year() - int(setting) and year not in wanted]
