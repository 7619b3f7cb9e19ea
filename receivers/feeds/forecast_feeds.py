import asyncio
from pathlib import Path

import msgspec

from receivers.feeds.spec import FeedSpec
from receivers.runtime.clock import Clock
from receivers.runtime.state_file import StateFile


class ForecastFeeds:
    """The feeds that have carried forecasts since they were saved, and so are down without them."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder = folder
        self._versions: set[str] = set()
        self.file = StateFile(
            folder / "carried-forecasts-*.json",
            clock,
            lambda: msgspec.json.encode(self._versions),
            msgspec.json.Decoder(set[str]).decode,
        )

    def __contains__(self, feed: FeedSpec) -> bool:
        return _version(feed) in self._versions

    def add(self, feed: FeedSpec) -> None:
        if feed not in self:
            self._versions.add(_version(feed))
            self.file.changed()

    async def keep_saved(self) -> None:
        # The first release has an empty file for each.
        released = await asyncio.to_thread(sorted, self._folder.glob("carried-forecasts/*"))
        self._versions.update((path.name for path in released), *await self.file.load())
        await self.file.keep_saved()


def _version(feed: FeedSpec) -> str:
    return f"{feed.id}-{feed.saved_at:.3f}"
