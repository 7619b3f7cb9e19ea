from celery import shared_task
from django.db import InterfaceError, OperationalError

from alerts.history import comparison


@shared_task(name="alerts.history.tasks.compare_pending", throws=(OperationalError, InterfaceError))
def compare_pending() -> None:
    """Not retried: the next run finds whatever this one left."""
    comparison.compare_pending(wait=False)
