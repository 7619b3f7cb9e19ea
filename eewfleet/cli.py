"""The `eewfleet` command and manage.py: Django's commands, with the database ready for those that use it."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import BaseCommand, CommandError, ManagementUtility, get_commands
from django.db import OperationalError

from eewfleet.services import postgres
from eewfleet.services.database import connect_directly, database_running, migrate, sole_migrator
from eewfleet.services.errors import ServiceError

#: Collected so many at a time, since a command goes on loading modules.
_YOUNG_OBJECTS = 100_000
_OUR_APPS = {"eewfleet", "alerts", "forecasts", "receivers"}
# Ours say `needs_database = False` themselves.
_DJANGO_WITHOUT_DATABASE = {
    "check",
    "collectstatic",
    "compilemessages",
    "diffsettings",
    "findstatic",
    "makemessages",
    "makemigrations",
    "optimizemigration",
    "sendtestemail",
    "squashmigrations",
    "startapp",
    "startproject",
}
# These are for looking at or repairing the schema as it is.
_DJANGO_WITHOUT_MIGRATING = {"dbshell", "migrate", "showmigrations", "sqlmigrate"}


class _Commands(ManagementUtility):
    def fetch_command(self, subcommand: str) -> BaseCommand:
        command = super().fetch_command(subcommand)
        execute = command.execute

        # Wrapping `execute` means that --help and a mistyped option start nothing.
        def execute_prepared(*arguments: Any, **options: Any) -> Any:
            gc.freeze()
            gc.set_threshold(_YOUNG_OBJECTS)
            gc.enable()
            # Django's checks are for developers, and would load every page first.
            options["skip_checks"] = options.get("skip_checks") or get_commands()[subcommand] in _OUR_APPS
            try:
                with _prepared(subcommand) if getattr(command, "needs_database", True) else nullcontext():
                    return execute(*arguments, **options)
            except ServiceError as error:
                raise CommandError(error) from error
            except OperationalError as error:
                raise CommandError(ServiceError(f"The database failed: {error}")) from error

        command.execute = execute_prepared  # type: ignore[method-assign]
        return command


@contextmanager
def _prepared(name: str) -> Iterator[None]:
    connect_directly()
    if name in _DJANGO_WITHOUT_DATABASE:
        warnings.filterwarnings("ignore", "Got an error checking a consistent migration history")
        yield
        return
    with database_running():
        if name == "dbshell":
            programs = postgres.installation(settings.DATA_DIR) / "bin"
            os.environ["PATH"] = os.pathsep.join([*os.get_exec_path(), str(programs)])
        if name not in _DJANGO_WITHOUT_MIGRATING:
            migrate()
        with sole_migrator() if name == "migrate" else nullcontext():
            yield


def main() -> None:
    # Looking for garbage among the modules, as they load and again at exit, is a third of a short run.
    gc.disable()
    atexit.register(gc.freeze)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "eewfleet.settings")
    try:
        settings.INSTALLED_APPS  # noqa: B018 - loads them
    except ImproperlyConfigured as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    try:
        _Commands().execute()
    except KeyboardInterrupt:
        sys.exit(130)
