import os
import threading
import time
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import BaseCommand

from eewfleet.demo.first_data import prepare_demo
from eewfleet.services.listener import Listener
from eewfleet.services.preparation import Preparation
from eewfleet.services.supervisor import Supervisor
from receivers.management.errors import BadInput

_MAX_WORKERS = 64


class Command(BaseCommand):
    help = "Run everything: web processes, a Celery worker and beat, and PostgreSQL and Valkey if need be."
    # It brings the database up itself, and starts without one.
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes any free port")
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on; default loopback")
        parser.add_argument("--workers", type=int, default=1, help="web processes; default 1")
        parser.add_argument("--demo", action="store_true", help="add made-up sites and the user `admin`")

    def handle(self, *, port: int, host: str, workers: int, demo: bool, **_: Any) -> None:
        if not 0 <= port <= 65535:
            raise BadInput("--port is from 0 to 65535.")
        if not 1 <= workers <= _MAX_WORKERS:
            raise BadInput(f"--workers is from 1 to {_MAX_WORKERS}.")
        with Supervisor() as supervisor:
            supervisor.claim()
            # Generated now, and not at the first login, when the disk might be full.
            str(settings.SECRET_KEY)
            listener = Listener(host, port)
            env = {"EEWFLEET_DEMO": "1"} if demo else {}
            if "EEWFLEET_ALLOWED_HOSTS" not in os.environ:
                if listener.name not in settings.ALLOWED_HOSTS:
                    env["EEWFLEET_ALLOWED_HOSTS"] = ",".join([*settings.ALLOWED_HOSTS, listener.name])
                if listener.is_everywhere:
                    self.stderr.write("Set EEWFLEET_ALLOWED_HOSTS to the names that other machines will use.")
            preparation = Preparation(supervisor.database_is_starting, prepare_demo if demo else _first_user)
            threading.Thread(target=self._greet, args=(listener, preparation), daemon=True).start()
            supervisor.run(listener, workers, env, preparation)

    def _greet(self, listener: Listener, preparation: Preparation) -> None:
        """Print the address once it answers, and how to sign in once the database can tell."""
        preparation.attempted.wait()
        while not listener.is_answered():
            time.sleep(0.1)
        advice = preparation.advice
        self._print(f"eewfleet is running at {listener.url} (Ctrl-C stops it)\n{advice or ''}")
        if advice is None:
            preparation.join()
            self._print(preparation.advice)

    def _print(self, text: str | None) -> None:
        if text:
            self.stdout.write(text)
            self.stdout.flush()


def _first_user() -> str:
    advice = "Nobody can sign in yet. The command `createsuperuser` adds an admin."
    return "" if User.objects.exists() else advice
