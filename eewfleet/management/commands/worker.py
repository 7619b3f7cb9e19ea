import logging
import os
import socket
import sys
import warnings
from argparse import ArgumentParser
from typing import Any

from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.signals import worker_ready
from django.conf import settings
from django.core.management import BaseCommand
from kombu.transport import redis
from redis import ConnectionError as RedisConnectionError

from eewfleet.celery import app
from eewfleet.server.internals import can_reach
from eewfleet.services.pulse import Pulse
from receivers.management.errors import BadInput

log = logging.getLogger(__name__)


class _Channel(redis.Channel):
    """After losing Redis mid-task, Celery 5.7 goes on using the channel that it discarded.

    It survives a connection error there, but not the AttributeError that kombu would raise.
    """

    def _connparams(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        if self.connection is None or self.connection.client is None:
            raise RedisConnectionError("the connection that brought this task was lost")
        return super()._connparams(*arguments, **options)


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
        if can_reach("kombu"):
            redis.Transport.Channel = _Channel
        worker_ready.connect(_announce)
        # Celery's advice, to root and on losing Redis, is about options that the operator does not have.
        for category in (SecurityWarning, CPendingDeprecationWarning):
            warnings.filterwarnings("ignore", category=category)
        worker = app.Worker(
            hostname=f"worker-{os.getpid()}@{socket.gethostname()}",
            concurrency=concurrency,
            quiet=True,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        # Alerts come first when the processor is short.
        os.nice(10)
        Pulse().send_from_thread()
        worker.start()
        sys.exit(worker.exitcode)
