from celery import shared_task

from forecasts.reference.jobs import run_load


@shared_task
def load_reference_data(load_id: int) -> None:
    run_load(load_id)
