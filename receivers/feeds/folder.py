"""What one machine's server processes note for each other, and for their successors, in the data folder."""

import asyncio
import hashlib
import time
from contextlib import suppress
from pathlib import Path

from receivers.feeds.spec import FeedSpec
from receivers.runtime.background import spawn

PRESENT_S = 10
_FORGOTTEN_S = 3600


class ForecastFeeds:
    """The feeds that have carried forecasts since they were saved, and so are down without them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "carried-forecasts"
        self._marks = {path.name for path in _files(self._folder)}

    def __contains__(self, feed: FeedSpec) -> bool:
        return _mark(feed) in self._marks

    def add(self, feed: FeedSpec) -> None:
        if feed not in self:
            self._marks.add(_mark(feed))
            spawn(asyncio.to_thread(_touch, self._folder / _mark(feed)))


def count_present(folder: Path, process: str) -> int:
    """The processes that have called this lately, for when Redis cannot tell. Blocks."""
    folder, present = folder / "present", 0
    _touch(folder / hashlib.sha256(process.encode()).hexdigest()[:16])
    for path in _files(folder):
        with suppress(OSError):
            age_s = abs(time.time() - path.stat().st_mtime)
            present += age_s < PRESENT_S
            if age_s > _FORGOTTEN_S:
                path.unlink()
    return present


def _mark(feed: FeedSpec) -> str:
    return f"{feed.id}-{feed.saved_at:.3f}"


def _files(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _touch(path: Path) -> None:
    with suppress(OSError):
        for folder in (path.parent.parent, path.parent):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.touch()
