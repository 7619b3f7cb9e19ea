"""What a provider's module is handed: the way to the alert path, a retry loop, and its state."""

import asyncio
import base64
import logging
import random
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, Any

from receivers.delivery import Arrival, Receipt, Status
from receivers.feeds.health import STALLED
from receivers.feeds.ownership import Claim
from receivers.feeds.spec import FeedSpec
from receivers.feeds.status import ClockSample, FeedError, Silence, explain
from receivers.formats import fields
from receivers.reports import Mode, ReportType
from receivers.runtime.background import spawn
from receivers.runtime.clock import Clock
from receivers.runtime.language import Text
from receivers.runtime.rate import RateLimit
from receivers.runtime.state_file import StateFile
from receivers.runtime.vault import Unsealable, unseal

if TYPE_CHECKING:
    from receivers.feeds.manager import FeedManager

logger = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 4
#: A connection that lasted this long was sound, so the back-off starts again.
STEADY_S = 10
STRUGGLING_AFTER_S = 6
#: A task has hung when it is this late in noticing a silence, or spends this long on one step of connecting.
LATE_S, STEP_LIMIT_S = 5, 60
#: How long one bad message marks the feed, unless a good early warning follows.
BAD_MESSAGE_S = 300
MESSAGES_PER_SECOND, BYTES_PER_SECOND, BURST_S = 200, 4 * 2**20, 10
#: Of one provider: half of what DMDATA.JP asks for, and what P2PQuake allows of its history.
REQUEST_EVERY_S, BURST = 1, 10
CLOSED = Text("接続が閉じられました", "the connection was closed")
#: The requests that early warnings do not depend on, which rest as a connection of this name would.
EXTRAS = "extras"
_MAX_CAUSE_CHARS = 300

#: Code, name, latitude, longitude and the code of its sub-area.
StationRow = tuple[str, str, float, float, str]
#: Replaces the real-time stations (True) or the intensity stations. It blocks, so it runs in a thread.
StoreStations = Callable[[bool, Sequence[StationRow], str], None]


class Budget:
    """A request is never held up halfway through an attempt. It runs up a debt, which the next waits out."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        #: The server processes that are asking this provider. Each keeps to its share.
        self.sharers = 1
        self._paid_at = 0.0

    def spend(self) -> None:
        self._paid_at = max(self._paid_at, self._clock.monotonic()) + REQUEST_EVERY_S * self.sharers

    def wait_s(self, bursts: float) -> float:
        """Until the debt is down to this many bursts."""
        return max(0, self._paid_at - self._clock.monotonic() - bursts * BURST * REQUEST_EVERY_S)


class Line:
    """One feed in the process that holds it. It is up while any of its connections is."""

    def __init__(
        self,
        feed: FeedSpec,
        carries: tuple[ReportType, ...],
        run: Callable[["Line"], Awaitable[None]],
        manager: "FeedManager",
        budget: Budget,
    ) -> None:
        self.feed = feed
        self.carries = carries
        self.manager = manager
        self.clock = manager.clock
        self.budget = budget
        #: The connections that are up, by name, and since when.
        self.connected: dict[str, float] = {}
        #: What is wrong now, by the name of the connection or matter; "" is the feed as a whole.
        self.troubles: dict[str, Text] = {}
        self.clock_samples: deque[ClockSample] = deque(maxlen=5)
        #: What its provider remembers across restarts, if anything.
        self.file: StateFile[Any] | None = None
        self._since, self._down_since = self.clock.machine(), self.clock.monotonic()
        #: The connections whose next sign of life is not believed.
        self.distrusted: set[str] = set()
        self._were_steady: set[str] = set()
        self._word_due_at: dict[str, float] = {}
        self._step_due_at = self.clock.monotonic() + STEP_LIMIT_S
        self._resting_until: dict[str, float] = {}
        self._last_error: Text | None = None
        self._last_message_at: float | None = None
        self._bad_message: tuple[Text, float] | None = None
        self._secrets: deque[str] = deque(maxlen=32)
        self._messages = RateLimit(MESSAGES_PER_SECOND, MESSAGES_PER_SECOND * BURST_S)
        self._bytes = RateLimit(BYTES_PER_SECOND, BYTES_PER_SECOND * BURST_S)
        self.task = spawn(self.keep_connected(lambda: run(self)))

    @property
    def up(self) -> bool:
        """Judged here, so that it holds even if the task that should notice a silence has hung."""
        now = self.clock.monotonic()
        return not self.task.done() and any(now < self._word_due_at[name] for name in self.connected)

    @property
    def has_stopped(self) -> bool:
        """Its task has ended or hangs."""
        now = self.clock.monotonic()
        if self.task.done():
            return True
        if self.connected:
            return any(now > self._word_due_at[name] + LATE_S for name in self.connected)
        return now > self._step_due_at and not self.feed.listens

    def claim(self) -> Claim:
        now, up, ownership = self.clock.monotonic(), self.up, self.manager.ownership
        bad, until = self._bad_message or (None, 0)
        trouble = next(reversed(self.troubles.values()), bad if now < until else None)
        return Claim(
            holder=ownership.peers.name,
            tag=ownership.tag,
            made_at=self.clock.machine(),
            since=self._since,
            carries=self.carries,
            up=up,
            struggling=not up and now - self._down_since > STRUGGLING_AFTER_S,
            resting=self.rest_s() > 0,
            unreadable=self.feed.source in self.manager.unreadable.sources(),
            drill=self.feed.drill,
            trouble=STALLED if self.task.done() else trouble,
            last_error=self._last_error,
            last_message_at=self._last_message_at,
            clock_samples=tuple(self.clock_samples),
        )

    def credentials(self) -> dict[str, str]:
        """The headers that carry the API key, if there is one."""
        try:
            key = unseal(self.feed.sealed_key)
        except Unsealable as error:
            cause = Text("API キーが別の秘密鍵で保存されています。入力し直してください", str(error))
            raise FeedError(cause) from None
        if not key:
            return {}
        encoded = base64.b64encode((key if ":" in key else f"{key}:").encode()).decode()
        self.keep_secret(encoded, key)
        return {"Authorization": f"Basic {encoded}"}

    def keep_secret(self, *secrets: str) -> None:
        """A provider's or a library's error text may quote these."""
        self._secrets.extend(secret for secret in secrets if secret)

    def deliver(
        self, telegram: bytes, *, test: bool = False, keep_only: bool = False, caught_up: bool = False
    ) -> Awaitable[Receipt]:
        """What was asked for or sent again is `caught_up`: it acts while fresh, and is no fault when old."""
        mode = Mode.TEST if test else Mode.TRAINING if self.feed.drill else None
        arrival = Arrival(telegram, self.feed.source, mode, keep_only, caught_up=caught_up)
        return self.manager.deliver(arrival)

    def note_request(self) -> None:
        self.budget.spend()
        self._note_step()

    def rest(self, seconds: float, connection: str = "") -> None:
        """As the provider has asked. With no connection named, all of them rest."""
        self._resting_until[connection] = self.clock.monotonic() + max(seconds, self.rest_s(connection))

    def rest_s(self, connection: str = "") -> float:
        until = max(self._resting_until.get(connection, 0), self._resting_until.get("", 0))
        return max(0, until - self.clock.monotonic())

    async def wait_for_turn(self, bursts: float, connection: str = "") -> None:
        """Call before a series of requests. The more urgent it is, the more bursts it may be in debt."""
        await self._pause(max(self.rest_s(connection), self.budget.wait_s(bursts) * random.uniform(1, 1.25)))

    async def pace(self, size: int) -> None:
        """Call after every message. Its alerts go first, and a flood slows only its own feed."""
        self._last_message_at = self.clock.machine()
        await asyncio.sleep(0)
        for limit, cost in ((self._messages, 1), (self._bytes, size)):
            while not limit.allows(cost):
                await asyncio.sleep(0.02)

    def note_time(self, provider_time: float) -> None:
        if not self.feed.drill:
            now = self.clock.machine()
            resolution_s = 1 if provider_time.is_integer() else 0.001
            self.clock_samples.append(ClockSample(self.feed.name, now, provider_time - now, resolution_s))

    def note_bad_message(self, detail: str) -> None:
        cause = Text("読めないメッセージが届きました", "it sent an unreadable message") + f" ({detail})"
        self._bad_message = self.note_error(cause), self.clock.monotonic() + BAD_MESSAGE_S

    def note_receipt(self, receipt: Receipt) -> None:
        if receipt.status is Status.REJECTED:
            self.note_bad_message(receipt.detail)
        elif any(report.is_timed for report in receipt.reports):
            self._bad_message = None

    def note_trouble(self, cause: Text, matter: str = "") -> None:
        """It marks the feed until it is taken out of `troubles`."""
        self.troubles[matter] = self.note_error(cause)

    def note_failure(self, what: Text, failure: Exception) -> FeedError:
        """Of one of the extras, so it neither marks the feed nor holds up a connection."""
        error = explain(failure)
        self.rest(error.retry_after_s, EXTRAS)
        self.note_error(what + ": " + error.cause)
        return error

    def note_error(self, cause: Text) -> Text:
        cause = Text(self._fit_to_show(cause.ja), self._fit_to_show(cause.en))
        if cause != self._last_error and cause not in self.troubles.values():
            logger.warning("Feed %s: %s", self.feed.name, cause.en)
        self._last_error = cause
        return cause

    def expect_word(self, within_s: float, connection: str = "") -> None:
        """The connection stops counting as up unless this is called again in time."""
        self._word_due_at[connection] = self.clock.monotonic() + within_s
        self._note_step(within_s)

    def mark_up(self, connection: str = "") -> None:
        """Call at every sign of life. After a silence, the first one, a mere greeting, is not believed."""
        if connection in self.connected or connection in self.distrusted:
            self.distrusted.discard(connection)
            return
        if not self.connected:
            self._since = self.clock.machine()
        self.connected[connection] = self.clock.monotonic()
        self._word_due_at.setdefault(connection, self.clock.monotonic() + LATE_S)
        for name in (connection, ""):
            self.troubles.pop(name, None)
        logger.info("Feed %s is connected%s", self.feed.name, connection and f" ({connection})")

    def mark_down(self, connection: str = "") -> None:
        now = self.clock.monotonic()
        began = self.connected.pop(connection, None)
        self._word_due_at.pop(connection, None)
        if began is not None and now - began > STEADY_S and not self.feed.listens:
            self._were_steady.add(connection)
        if began is not None and not self.connected:
            self._since, self._down_since = self.clock.machine(), now

    async def keep_connected(self, receive: Callable[[], Awaitable[Any]], connection: str = "") -> None:
        """Call `receive` again whenever it ends, however it ends."""
        pause_s, steady = FIRST_RETRY_S, False
        while True:
            await self.wait_for_turn(3 if steady else 1, connection)
            try:
                await receive()
                error = FeedError(CLOSED)
            except Exception as failure:
                error = explain(failure)
            finally:
                self.mark_down(connection)
            if isinstance(error, Silence):
                self.distrusted.add(connection)
            self.rest(error.retry_after_s, connection)
            self.note_trouble((connection and f"{connection}: ") + error.cause, connection)
            steady = connection in self._were_steady
            self._were_steady.discard(connection)
            pause_s = FIRST_RETRY_S if steady else pause_s
            pause_s = min(pause_s, max(LONGEST_RETRY_S, error.wait_s))
            await self._pause(pause_s * random.uniform(0.75, 1))
            pause_s *= 2

    async def _pause(self, seconds: float) -> None:
        self._note_step(seconds)
        await asyncio.sleep(seconds)

    def _note_step(self, takes_s: float = 0) -> None:
        self._step_due_at = max(self._step_due_at, self.clock.monotonic() + takes_s + STEP_LIMIT_S)

    def _fit_to_show(self, words: str) -> str:
        for secret in sorted(self._secrets, key=len, reverse=True):
            words = words.replace(secret, "***")
        return fields.text(words, _MAX_CAUSE_CHARS) or ""
