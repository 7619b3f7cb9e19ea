from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from eewfleet.celery import app
from eewfleet.services.folder import private_folder
from eewfleet.services.pulse import Pulse


class Command(BaseCommand):
    help = "Run Celery's scheduler, which sends the periodic tasks. `serve` runs one for you."
    needs_database = False

    def handle(self, **_: Any) -> None:
        private_folder(settings.DATA_DIR, Path(settings.CELERY_BEAT_SCHEDULE_FILENAME).parent.name)
        Pulse().send_from_thread()
        app.start(["--quiet", "beat"])
