"""A feed's settings as a server process holds them, and what a provider must say of itself."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from receivers.reports import ReportType

if TYPE_CHECKING:
    from receivers.feeds.line import Line

SOURCE_PREFIX = "feed:"
LISTEN = "listen"


@dataclass(frozen=True, slots=True)
class FeedSpec:
    id: int
    name: str
    kind: str
    url: str
    sealed_key: str = ""
    drill: bool = False
    connections: int = 2
    allowed_peers: str = ""
    silence_s: int | None = None
    #: A feed starts afresh whenever it is saved.
    saved_at: float = 0

    @property
    def key(self) -> str:
        return str(self.id)

    @property
    def host(self) -> str:
        return urlsplit(self.url).netloc

    @property
    def source(self) -> str:
        return SOURCE_PREFIX + self.name

    @property
    def listens(self) -> bool:
        return urlsplit(self.url).scheme == LISTEN


@dataclass(frozen=True, slots=True)
class Provider:
    label: str
    schemes: tuple[str, ...]
    #: Receives until it is cancelled. None for a feed that Celery polls.
    run: Callable[["Line"], Awaitable[None]] | None
    default_url: str = ""
    #: The early warnings of which it should bring every one.
    carries: tuple[ReportType, ...] = ()
    #: Its own host takes no request without an API key.
    needs_key: bool = False
    #: It names sub-areas without their codes.
    lacks_area_codes: bool = False
    #: It passes on JMA's hourly link test.
    brings_link_tests: bool = False
