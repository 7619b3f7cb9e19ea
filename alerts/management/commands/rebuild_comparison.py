from typing import Any

from django.core.management.base import BaseCommand

from alerts.history.comparison import rebuild
from alerts.models import PastEvent


class Command(BaseCommand):
    help = "Derives the events, and their comparison with what was observed, anew from the history."

    def handle(self, *args: Any, **options: Any) -> None:
        rebuild()
        failed = PastEvent.objects.exclude(error="").count()
        self.stdout.write(f"Compared {PastEvent.objects.count() - failed:,} events; {failed:,} failed.")
