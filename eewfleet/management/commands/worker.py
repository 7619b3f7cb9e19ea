import logging
import os
import socket
import warnings
from argparse import ArgumentParser
from typing import Any

from celery.exceptions import SecurityWarning
from celery.signals import worker_ready
from django.conf import settings
from django.core.management import BaseCommand

from eewfleet.celery import app
from receivers.management.errors import BadInput

log = logging.getLogger(__name__)


def _announce(**_: Any) -> None:
    log.info("Worker %d is ready", os.getpid())


class Command(BaseCommand):
    help = "Run a Celery worker, which archives and notifies. `serve` runs one for you."
    needs_database = False
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--concurrency", type=int, default=settings.CELERY_WORKER_CONCURRENCY, help="tasks at a time"
        )

    def handle(self, *, concurrency: int, **_: Any) -> None:
        connections = settings.DATABASES["default"]["OPTIONS"]["pool"]["max_size"]
        if not 1 <= concurrency <= connections:
            raise BadInput(f"--concurrency is from 1 to {connections}. For more, run more workers.")
        worker_ready.connect(_announce)
        # Celery's advice to root names an option that this command does not have.
        warnings.filterwarnings("ignore", category=SecurityWarning)
        # Alerts come first when the processor is short.
        os.nice(10)
        app.start(
            [
                "--quiet",
                "worker",
                f"--pool={settings.CELERY_WORKER_POOL}",
                f"--concurrency={concurrency}",
                f"--hostname=worker-{os.getpid()}@{socket.gethostname()}",
                "--without-gossip",
                "--without-mingle",
                "--without-heartbeat",
            ]
        )
