"""Writing to many sockets, so that none of them can keep a message from the rest."""

import asyncio
import ctypes
import logging
import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Protocol, TypeVar

logger = logging.getLogger(__name__)

#: A write never waits for its client, so one that waits at all has gone wrong.
PUSH_LIMIT_S = 0.5

_TEXT_FRAME = 0x81
# Python's own `write` lets go of the interpreter, and while a page is being made in another thread it
# would have to wait for it again after every display. These sockets never block, so it need not let go.
_write = ctypes.PyDLL(None).write
_write.argtypes = ctypes.c_int, ctypes.c_char_p, ctypes.c_size_t
_write.restype = ctypes.c_ssize_t


class Socket(Protocol):
    """If it also has a `direct`, as AlertPathConsumer may, that is tried first."""

    async def push(self, text: str) -> None: ...


S = TypeVar("S", bound=Socket)


async def push_all(messages: Sequence[tuple[S, bytes]]) -> list[S]:
    """At most one message for each socket. Returns the sockets that raised or hung."""
    try:
        messages = _write_directly(messages)
    except Exception:
        logger.exception("The direct write has failed, so the server's is used")
    remaining, failed = iter(messages), list[S]()
    while messages:
        try:
            # One timer for them all, since a timer costs as much as a write.
            async with asyncio.timeout(PUSH_LIMIT_S):
                for socket, message in remaining:
                    await socket.push(message.decode())
            break
        except Exception:
            if not failed:
                logger.exception("A socket cannot be written to")
            failed.append(socket)
    return failed


def _write_directly(messages: Sequence[tuple[S, bytes]]) -> list[tuple[S, bytes]]:
    """Returns those of which nothing was written."""
    directs: list[Any] = [getattr(socket, "direct", None) for socket, _ in messages]
    descriptors = [direct.fileno() if direct and direct.fileno else -1 for direct in directs]
    frames = [frame_header(len(message)) + message for _, message in messages]
    lengths = list(map(len, frames))
    # No Python runs between two writes: each leaves the processor's caches cold.
    written = list(map(_write, descriptors, frames, lengths))
    if written == lengths:
        return []
    for direct, frame, count in zip(directs, frames, written, strict=True):
        if 0 < count < len(frame):
            direct.send_rest(frame[count:])
    return [each for each, count in zip(messages, written, strict=True) if count <= 0]


@lru_cache(1000)
def frame_header(length: int) -> bytes:
    if length < 126:
        return struct.pack(">BB", _TEXT_FRAME, length)
    if length < 2**16:
        return struct.pack(">BBH", _TEXT_FRAME, 126, length)
    return struct.pack(">BBQ", _TEXT_FRAME, 127, length)
