from django.core.management.base import CommandError


class BadInput(CommandError):
    """Ends a command with status 2 and one line, which names the file, the place and the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()), returncode=2)
