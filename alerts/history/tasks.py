from celery import shared_task

from alerts.history import comparison


@shared_task(ignore_result=True)
def compare_pending() -> None:
    comparison.compare_pending()
