"""How a feed is doing, as the rest of the system sees it. Times are the machine's, uncorrected."""

from dataclasses import dataclass
from typing import NamedTuple

from receivers.runtime.language import Text


class FeedError(Exception):
    def __init__(self, cause: Text, *, wait_s: float = 0, retry_after_s: float = 0) -> None:
        super().__init__(cause.en)
        self.cause = cause
        #: The provider has said no, so the back-off may grow this long.
        self.wait_s = wait_s
        #: The provider has asked not to be tried again for this long.
        self.retry_after_s = retry_after_s


class Silence(FeedError):
    def __init__(self, seconds: float) -> None:
        super().__init__(
            Text(f"{seconds:.0f} 秒間なにも届きません", f"it has been silent for {seconds:.0f} s")
        )


def explain(failure: BaseException) -> FeedError:
    while isinstance(failure, BaseExceptionGroup):
        failure = failure.exceptions[0]
    if isinstance(failure, FeedError):
        return failure
    if isinstance(failure, TimeoutError):
        return FeedError(Text("応答がありません", "it does not answer"))
    detail = f"{type(failure).__name__}: {failure}".removesuffix(": ")
    return FeedError(Text("通信に失敗しました", "the connection failed") + f" ({detail})")


class ClockSample(NamedTuple):
    feed: str
    taken_at: float
    #: The provider's timestamp minus this machine's time. Time in transit makes it a little too low.
    offset_s: float
    resolution_s: float


@dataclass(slots=True)
class FeedStatus:
    name: str
    kind: str
    #: From the issue time, which JMA states in whole seconds, to the arrival of its latest report.
    last_delay_s: float | None
    #: Reports that it brought first, after another source, or not at all, since this process started.
    first: int
    duplicate: int
    missed: int
    up: bool = False
    #: The server process that holds its connection; None for a polled feed, and during a takeover.
    holder: str | None = None
    #: When it last went up or down.
    since: float | None = None
    #: Any sign of life, such as a pong.
    last_message_at: float | None = None
    #: What is wrong now, whether or not it is up.
    trouble: Text | None = None
    #: Kept after a recovery.
    last_error: Text | None = None
