"""Which server process drives a device. Without word from the others, each does: twice beats never."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import blake2b

import msgspec

from alerts.outputs.ledger import Facts, Ledger
from receivers.runtime.peers import Peers

TOPIC = "outputs"
#: How long each process in turn has to get a thing done, or to say that it is at it.
STANDBY_S = 0.7
BUSY_EVERY_S = 0.15
SHARE_AFTER_S = 0.02
#: How long a process that has just started waits for Redis before it takes itself to be alone.
JOIN_LIMIT_S = 3


class _Word(msgspec.Struct, omit_defaults=True):
    facts: Facts | None = None
    #: Devices to which the sender is sending, and those with which it has just failed.
    busy: list[str] = []
    failed: list[str] = []
    #: The process whose whole ledger is wanted, and the one that gets it.
    asks: str = ""
    answers: str = ""


class Crew:
    """Times here are those of `time.monotonic`."""

    def __init__(self, peers: Peers, ledger: Ledger, learnt: Callable[[set[int]], None]) -> None:
        self._peers = peers
        self._ledger = ledger
        self._learnt = learnt
        self._busy: Counter[str] = Counter()
        self._failed: set[str] = set()
        self._heard: dict[str, tuple[float, bool]] = {}
        self._asked: dict[str, float] = {}
        self._next_word: asyncio.TimerHandle | None = None
        ledger.on_news = self._speak_soon
        peers.subscribe(TOPIC, self._hear)
        peers.on_gap.append(self._ask)

    @property
    def connected(self) -> bool:
        return self._peers.connected

    async def join(self) -> None:
        """Returns once the others, if there are any, have had the time to say what they hold."""
        limit = time.monotonic() + JOIN_LIMIT_S
        while not self.connected and time.monotonic() < limit:
            await asyncio.sleep(0.05)
        await asyncio.sleep(STANDBY_S)

    def start_at(self, device: str, needed_since: float) -> float:
        """When this process is to do what is still undone by then."""
        others = self._peers.others()
        if not others:
            return needed_since
        own = _lot(self._peers.name, device)
        turn = sum(_lot(name, device) > own for name in others)
        heard_at, busy = self._heard.get(device, (0.0, True))
        if not busy and heard_at > needed_since - STANDBY_S:
            return needed_since
        # A peer whose messages were missed may have done it already.
        heard_at = max([heard_at, *self._asked.values()])
        return max(needed_since + turn * STANDBY_S, heard_at + max(turn, 1) * STANDBY_S)

    @contextmanager
    def busy_with(self, device: str) -> Iterator[None]:
        """Keeps the others waiting through a send that is slow."""
        self._busy[device] += 1
        self._speak_soon()
        try:
            yield
        finally:
            self._busy[device] -= 1
            if not self._busy[device]:
                del self._busy[device]

    def failed(self, device: str) -> None:
        """Another process may have a way to the device."""
        self._failed.add(device)
        self._speak_soon()

    def _speak_soon(self) -> None:
        loop = asyncio.get_running_loop()
        if self._next_word is None or self._next_word.when() > loop.time() + SHARE_AFTER_S:
            if self._next_word:
                self._next_word.cancel()
            self._next_word = loop.call_later(SHARE_AFTER_S, self._speak)

    def _speak(self) -> None:
        word = _Word(self._ledger.take_news(), list(self._busy), list(self._failed))
        self._failed.clear()
        self._next_word = (
            asyncio.get_running_loop().call_later(BUSY_EVERY_S, self._speak) if self._busy else None
        )
        self._publish(word)

    def _publish(self, word: _Word) -> None:
        self._peers.publish(TOPIC, msgspec.msgpack.encode(word))

    def _ask(self, peer: str) -> None:
        self._asked[peer] = time.monotonic()
        self._publish(_Word(self._ledger.facts, asks=peer))

    def _hear(self, peer: str, content: bytes) -> None:
        word, now = msgspec.msgpack.decode(content, type=_Word), time.monotonic()
        if word.facts:
            self._learnt(self._ledger.merge(word.facts))
        self._heard |= dict.fromkeys(word.busy, (now, True)) | dict.fromkeys(word.failed, (now, False))
        if word.asks == self._peers.name:
            self._publish(_Word(self._ledger.facts, answers=peer))
        if self._peers.name in (word.asks, word.answers):
            self._asked.pop(peer, None)


def _lot(process: str, device: str) -> bytes:
    """The highest owns the device. Every process draws the same lots, so nothing has to be agreed."""
    return blake2b(f"{process} {device}".encode(), digest_size=8).digest()
