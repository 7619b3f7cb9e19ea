"""Neither task is retried: the next run finds whatever this one left."""

import logging

from celery import shared_task
from django.db import InterfaceError, OperationalError

from eewfleet.keeping import sealing
from eewfleet.keeping.bundles import Refused
from eewfleet.keeping.retention import years_due
from eewfleet.keeping.years import archive_year

logger = logging.getLogger(__name__)


@shared_task(throws=(OperationalError, InterfaceError))
def seal_history() -> None:
    sealing.seal_history(wait=False)


@shared_task(throws=(OperationalError, InterfaceError))
def archive_old_years() -> None:
    for year in years_due():
        try:
            logger.info("The history of %d is archived as %s", year, archive_year(year).subject)
        except Refused as refusal:
            logger.warning("The history of %d is not archived: %s", year, refusal)
