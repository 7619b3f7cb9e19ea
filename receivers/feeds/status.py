"""How a feed is doing, as the rest of the system sees it. Times are this machine's `time.time()`."""

from dataclasses import dataclass

from receivers.runtime.language import Text


class FeedError(Exception):
    def __init__(self, japanese: str, english: str, *, wait_s: float = 0, retry_after_s: float = 0) -> None:
        super().__init__(english)
        self.cause = Text(japanese, english)
        #: The provider has said no, so the back-off may grow this long.
        self.wait_s = wait_s
        #: The provider has asked not to be tried again for this long.
        self.retry_after_s = retry_after_s


class Silence(FeedError):
    def __init__(self, seconds: float) -> None:
        super().__init__(f"{seconds:.0f} 秒間なにも届きません", f"it has been silent for {seconds:.0f} s")


@dataclass(frozen=True, slots=True)
class ClockSample:
    feed: str
    taken_at: float
    #: The provider's timestamp minus this machine's time. Time in transit makes it a little too low.
    offset_s: float
    resolution_s: float


@dataclass(frozen=True, slots=True)
class FeedStatus:
    name: str
    kind: str
    up: bool
    #: It is meant to bring real early warnings: not the Atom feed, and not a sandbox.
    warns: bool
    #: The server process that holds its connection; None for a polled feed, and during a takeover.
    holder: str | None
    #: When it last went up or down.
    since: float | None
    #: Any sign of life, such as a pong.
    last_message_at: float | None
    #: From the issue time, which JMA states in whole seconds, to the arrival of its latest report.
    last_delay_s: float | None
    #: Reports that it brought first, after another source, or not at all, since this process started.
    first: int
    duplicate: int
    missed: int
    #: Kept after a recovery.
    last_error: Text | None
    #: It is up, and real forecasts can come through it.
    brings_forecasts: bool = False
