from typing import Any


def unsent_bytes(transport: Any) -> int:
    """What Twisted holds for a client that has not read it yet. It offers no public way to ask."""
    return len(transport.dataBuffer) - transport.offset + transport._tempDataLen
