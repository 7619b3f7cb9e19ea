import resource
import socket
from contextlib import suppress
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from receivers.management.errors import BadInput

BACKLOG = 4096


class Command(BaseCommand):
    help = "Runs one server process: a whole receiver, with its pages and sockets."
    # It must start, and alert, while the database is down.
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument(
            "--fd", type=int, help="a listening socket to take over, in place of host and port"
        )

    def handle(self, *args: Any, host: str, port: int, fd: int | None, **options: Any) -> None:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            if fd is None:
                listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
            else:
                listener = socket.socket(fileno=fd)
        except (OSError, OverflowError) as error:
            raise BadInput(
                f"cannot listen on {f'{host}:{port}' if fd is None else f'fd {fd}'}: {error}"
            ) from None
        _allow_many_sockets()

        # Imported late: these install an event loop and build the node.
        from eewfleet.asgi import application
        from eewfleet.server.transport.serving import serve

        serve(application, listener)


def _allow_many_sockets() -> None:
    """The usual limit of 1,024 files is a small fleet."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
