"""State that every server process holds a copy of."""

import logging
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

from receivers.runtime.checks import Level
from receivers.runtime.networks import SILENCE_S
from receivers.runtime.peers import Origin, Peers, Subscriber
from receivers.runtime.supervision import Job

logger = logging.getLogger(__name__)
T = TypeVar("T")


class Replica(Generic[T]):
    """Changes are published as they happen. A process that is new, or has missed some, is sent the whole.

    So `merge` has to take the same thing twice, and in any order. Its failure is a health check of `level`.
    """

    def __init__(
        self,
        peers: Peers,
        topic: str,
        kind: Any,
        merge: Callable[[T, Origin], object],
        whole: Callable[[], T | None] = lambda: None,
        level: Level = Level.DEGRADED,
    ) -> None:
        self._peers = peers
        self._topic = topic
        decoder, guard = msgspec.msgpack.Decoder(kind), peers.supervision.guard

        def take(content: bytes, origin: Origin) -> None:
            merge(decoder.decode(content), origin)

        def give() -> bytes | None:
            return None if (state := whole()) is None else msgspec.msgpack.encode(state)

        peers.subscribers[topic] = Subscriber(
            _logged(guard(Job(take, level, title=f"peers' {topic}"))),
            _logged(guard(Job(give, title=f"refilling {topic}"))),
        )

    def publish(self, change: T) -> None:
        """To the other processes. This one is not told."""
        self._peers.send(self._topic, msgspec.msgpack.encode(change))


class Heard(NamedTuple, Generic[T]):
    status: T
    #: By the monotonic clock.
    at: float
    #: How far its sender's machine's clock is ahead of this one's.
    ahead_s: float


class Statuses(Generic[T]):
    """A replica of what each process last said of itself, which counts only while it goes on saying it."""

    def __init__(
        self,
        peers: Peers,
        topic: str,
        kind: Any,
        own: Callable[[], T],
        valid_s: float = SILENCE_S,
        is_promise: bool = False,
    ) -> None:
        """On the word of a promise, others count on getting this process's telegrams."""
        self.peers = peers
        self._own = lambda: None if is_promise and not peers.relays_telegrams() else own()
        self._valid_s = valid_s
        self._heard: dict[str, Heard[T]] = {}
        self._replica: Replica[T] = Replica(peers, topic, kind, self._merge, self._own)

    def announce(self) -> None:
        """Call it after a change, and well within `valid_s`."""
        if (status := self._own()) is not None:
            self._replica.publish(status)

    def heard(self) -> dict[str, Heard[T]]:
        """By the names of the other processes that are alive."""
        others, lately = self.peers.others(), self.peers.clock.monotonic() - self._valid_s
        return {name: each for name, each in self._heard.items() if name in others and each.at > lately}

    def _merge(self, status: T, origin: Origin) -> None:
        at = self.peers.clock.monotonic() - origin.waited_s
        self._heard = self.heard() | {origin.sender: Heard(status, at, origin.ahead_s)}


def _logged(work: Callable[..., T]) -> Callable[..., T | None]:
    """One topic's failure must not cost the others."""

    def logged(*arguments: Any) -> T | None:
        try:
            return work(*arguments)
        except Exception:
            logger.exception("State cannot be exchanged with another process")
            return None

    return logged
