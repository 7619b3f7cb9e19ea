"""Migrates in the background of `serve`, so that alerting never waits for a database that is away."""

import logging
import threading
import time
from collections.abc import Callable

from django.db import connection

from eewfleet.services.database import connect_directly, migrate, why_unreachable

log = logging.getLogger(__name__)


class Preparation(threading.Thread):
    def __init__(self, is_starting: Callable[[], bool], then: Callable[[], str]) -> None:
        """While `is_starting()`, a database that does not answer is no failure.

        `then` runs after migrating, and returns advice for the operator.
        """
        super().__init__(name="preparation", daemon=True)
        self._is_starting = is_starting
        self._then = then
        self.advice: str | None = None
        # Set once the first attempt is over, however it went.
        self.attempted = threading.Event()

    def run(self) -> None:
        connect_directly()
        reported = None
        while cause := self._attempt():
            if cause != reported:
                log.error("The database is not ready; alerting goes on from the saved sites. %s", cause)
                reported = cause
            self.attempted.set()
            time.sleep(2)
        if reported:
            log.info("The database is ready.")
        self.attempted.set()

    def _attempt(self) -> str | None:
        while cause := why_unreachable():
            if not self._is_starting():
                return cause
            time.sleep(0.05)
        try:
            migrate()
            self.advice = self._then()
        except Exception as error:
            return " ".join(f"{type(error).__name__}: {error}".split())
        finally:
            connection.close()
        return None
