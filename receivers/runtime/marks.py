"""Signs between the processes of one machine that need no Redis: each touches a file of its own."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from receivers.runtime.background import spawn

KEPT_S = 3600


class Marks:
    """Only a change counts, so a dead process's mark and a clock that is set mean nothing."""

    def __init__(self, folder: Path, name: str) -> None:
        #: Told the name of a process that has just left its mark.
        self.on_mark: list[Callable[[str], None]] = []
        self._folder = folder
        self._name = name
        self._seen: dict[str, float] = {}
        self._exchanging: asyncio.Task[None] | None = None

    def exchange(self, leave_own: bool) -> None:
        """Call it every second or so. It does not wait, and a disk that hangs takes only one thread."""
        if self._exchanging is None or self._exchanging.done():
            self._exchanging = spawn(self._exchange(leave_own))

    async def _exchange(self, leave_own: bool) -> None:
        before, self._seen = self._seen, await asyncio.to_thread(self._touch_and_read, leave_own)
        for name, at in self._seen.items():
            if name != self._name and before.get(name, at) != at:
                for listener in self.on_mark:
                    listener(name)

    def _touch_and_read(self, leave_own: bool) -> dict[str, float]:
        found = {}
        with suppress(OSError):
            if leave_own:
                self._folder.mkdir(mode=0o700, exist_ok=True)
                (self._folder / self._name).touch()
        with suppress(OSError):
            for path in self._folder.iterdir():
                found[path.name] = path.stat().st_mtime
                if time.time() - found[path.name] > KEPT_S:
                    path.unlink(missing_ok=True)
        return found
