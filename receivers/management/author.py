import getpass


def command_author() -> str:
    """What the history calls whoever runs this command."""
    try:
        return f"(command, as {getpass.getuser()})"
    except (KeyError, OSError):
        return "(command)"
