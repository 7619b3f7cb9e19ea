"""Writing to many sockets, so that none of them can keep a message from the rest."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Protocol, TypeVar

logger = logging.getLogger(__name__)

#: A write never waits for its client, so one that waits at all has gone wrong.
PUSH_LIMIT_S = 0.5


class Socket(Protocol):
    """If it also has a `write_now`, as AlertPathConsumer may, that is tried first."""

    async def push(self, text: str) -> None: ...


S = TypeVar("S", bound=Socket)


async def push_all(messages: Sequence[tuple[S, bytes]]) -> list[S]:
    """Returns the sockets that raised or hung."""
    remaining, failed = iter(messages), list[S]()
    while messages:
        try:
            # One timer for them all, since a timer costs as much as a write.
            async with asyncio.timeout(PUSH_LIMIT_S):
                for socket, message in remaining:
                    if write_now := getattr(socket, "write_now", None):
                        try:
                            write_now(message)
                            continue
                        except Exception:
                            pass  # `push` tries again, and closes the socket if it must.
                    await socket.push(message.decode())
            break
        except Exception:
            if not failed:
                logger.exception("A socket cannot be written to")
            failed.append(socket)
    return failed
