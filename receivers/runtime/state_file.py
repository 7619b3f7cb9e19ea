"""State in memory that outlives its process, in a checked file."""

import asyncio
import logging
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Generic, TypeVar

from receivers.runtime.background import spawn
from receivers.runtime.checks import Check, Level
from receivers.runtime.clock import Clock
from receivers.runtime.files import read_checked, remove_checked, write_checked
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)
T = TypeVar("T")

RETRY_AFTER_S = 1
LAST_WRITE_LIMIT_S = 2
#: Damage is mended by the next write, so it is shown for long enough to be told to admins.
DAMAGE_SHOWN_S = 600


class StateFile(Generic[T]):
    """With a `*` in its name, each process writes a file of its own and takes over those that it finds."""

    def __init__(
        self, path: Path, clock: Clock, encode: Callable[[], bytes], decode: Callable[[bytes], T]
    ) -> None:
        """`encode` gives the whole state. `decode` takes earlier releases' too, and raises on damage."""
        #: Whether an earlier process has left a file.
        self.inherited = False
        #: Why the last write failed; None when it did not.
        self.error: str | None = None
        self._pattern = path
        self._own = path.with_name(path.name.replace("*", secrets.token_hex(8)))
        self._clock = clock
        self._encode, self._decode = encode, decode
        self._taken_over: dict[Path, int] = {}
        self._damaged_at = -inf
        self._unsaved = asyncio.Event()
        # The last write, on stopping, may begin while another is under way. Both take the latest content.
        self._writing = threading.Lock()
        self._content = b""

    async def load(self) -> list[T]:
        """Whatever can be decoded, even from a damaged file: that is better than nothing."""
        return await asyncio.to_thread(self._read)

    def changed(self) -> None:
        self._unsaved.set()

    async def keep_saved(self) -> None:
        """Run it once what `load` returned has been merged."""
        pause_s, is_writing = 0.0, False
        if self._taken_over:
            self.changed()
        try:
            while True:
                await self._unsaved.wait()
                await asyncio.sleep(pause_s)
                self._unsaved.clear()
                started = self._clock.monotonic()
                self._content, is_writing = self._encode(), True
                # A large state lets the alert go first, and gets a twentieth of the event loop at most.
                pause_s = 20 * (self._clock.monotonic() - started)
                await asyncio.to_thread(self._write)
                is_writing = False
                if self.error:
                    self.changed()
                    pause_s = RETRY_AFTER_S
        except asyncio.CancelledError:
            # A write that was under way has been called off, or is unfinished.
            if is_writing or self._unsaved.is_set():
                self._content = self._encode()
                await asyncio.wait([spawn(asyncio.to_thread(self._write))], timeout=LAST_WRITE_LIMIT_S)
            raise

    def checks(self) -> Iterator[Check]:
        name = f"{self._pattern.parent.name}/{self._pattern.name}"
        if self.error:
            text = Text(
                f"{name} に書き込めません（{self.error}）。再起動するとその内容は失われます。",
                f"{name} cannot be written ({self.error}). A restart would lose what it should hold.",
            )
            yield Check("disk", name, Level.DEGRADED, text)
        if self._clock.monotonic() - self._damaged_at < DAMAGE_SHOWN_S:
            text = Text(
                f"{name} が壊れていました。内容の一部を失ったおそれがあります。ディスクを点検してください。",
                f"{name} was damaged, and some of what it held may be lost. Check the disk.",
            )
            yield Check("disk", f"{name} damaged", Level.DEGRADED, text)

    def _read(self) -> list[T]:
        found = []
        for path in sorted(self._pattern.parent.glob(self._pattern.name)):
            self.inherited = True
            try:
                version = path.stat().st_mtime_ns
                content, is_sound = read_checked(path)
                # Only now: a file that could not be read is left for the next start.
                if path != self._own:
                    self._taken_over[path] = version
                found.append(self._decode(content))
                if not is_sound:
                    raise ValueError("it does not match its digest")
            except FileNotFoundError:
                pass
            except Exception as error:
                logger.error("%s is damaged: %s", path, error)
                self._damaged_at = self._clock.monotonic()
        return found

    def _write(self) -> None:
        try:
            with self._writing:
                write_checked(self._own, self._content)
        except OSError as error:
            if self.error is None:
                logger.error("%s cannot be written: %s", self._own, error)
            self.error = error.strerror or str(error)
            return
        self.error = None
        while self._taken_over:
            path, read_version = self._taken_over.popitem()
            # If its process still runs, that writes it anew with its next change.
            with suppress(OSError):
                if path.stat().st_mtime_ns == read_version:
                    remove_checked(path)
