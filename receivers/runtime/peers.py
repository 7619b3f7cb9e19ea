"""The other server processes: who is alive, and numbered messages to and from them. No alert waits."""

import asyncio
import logging
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import NamedTuple

import msgspec
from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer

from receivers.runtime.background import run_together
from receivers.runtime.clock import TOLERANCE_S, Clock
from receivers.runtime.networks import SILENCE_S, Network, send_to_group
from receivers.runtime.supervision import Supervision

logger = logging.getLogger(__name__)

HEARTBEAT_S = 1
GOODBYE_S = 0.1
FORGET_S = 3600
SKEW_SAMPLES = 8
#: How long a process that has just started waits for Redis before it takes itself to be alone.
JOIN_LIMIT_S = 3

_HEARTBEAT, _REFILL, _GOODBYE = "heartbeat", "refill", "goodbye"


class Origin(NamedTuple):
    """Where a message comes from."""

    sender: str
    #: It is all that the sender has, and not just a change.
    is_whole: bool = False
    #: How far the sender's machine's clock is ahead of this one's; 0 when that cannot be told.
    ahead_s: float = 0.0
    #: How long it was on its way. That is known only on one machine, and is 0 otherwise.
    waited_s: float = 0.0
    #: How far the sender's corrected clock is ahead of this one's, in whole seconds; 0 when they agree.
    skew_s: int = 0


class Subscriber(NamedTuple):
    merge: Callable[[bytes, Origin], None]
    whole: Callable[[], bytes | None]


class _Packet(msgspec.Struct, array_like=True):
    sender: str
    #: 0 from a command or a task, which is no peer.
    number: int
    sent_at: float
    topic: str
    content: bytes
    #: What the sender adds to its machine's time.
    offset_s: float = 0.0
    sent_monotonic: float = 0.0


class _Gap(NamedTuple):
    #: A refill with this number, or a later one, makes up for it.
    number: int
    found_at: float


@dataclass
class Peer:
    """Times are the monotonic clock's."""

    heard_at: float
    number: int = -1
    #: It shares this process's data folder, and has been heard without Redis.
    is_local: bool = False
    #: It was stopped on purpose.
    has_left: bool = False
    #: Some of its packets were missed, and its whole state has not come since.
    gap: _Gap | None = None
    #: It has been silent, so what comes from it until then may have waited.
    backlog_until: float = -inf
    #: How far ahead its monotonic clock seemed in its last prompt packets. A delay only lowers that.
    leads_s: deque[float] = field(default_factory=lambda: deque(maxlen=SKEW_SAMPLES))


class Peers:
    """A gap in a peer's numbers is asked for in every heartbeat, until the peer's whole state has come."""

    def __init__(
        self, name: str, clock: Clock, supervision: Supervision, redis: Network, local: Network
    ) -> None:
        self.name = name
        self.clock = clock
        self.supervision = supervision
        #: Every other process that has been heard in the last hour.
        self.known: dict[str, Peer] = {}
        #: By topic. `Replica` fills it.
        self.subscribers: dict[str, Subscriber] = {}
        #: While it is false, this process keeps back the messages on whose word others would count on it.
        self.relays_telegrams: Callable[[], bool] = lambda: True
        self._redis, self._local = redis, local
        #: Of the last packet sent, of the last refill, and of the last packet that came back.
        self._number = self._refill_number = self._echo_number = 0
        self._echo_at = self._connected_at = self._backlog_until = -inf
        self._heard_at = inf

    @property
    def connected(self) -> bool:
        """This process's own packets come back through Redis."""
        return self._redis.is_up and self.clock.monotonic() - self._echo_at < SILENCE_S

    @property
    def is_linked_locally(self) -> bool:
        return self._local.is_up

    @property
    def hears_everyone(self) -> bool:
        """Redis has worked for so long that a process which is silent has frozen, ended or lost Redis."""
        return self.connected and self.clock.monotonic() - self._connected_at > SILENCE_S

    @property
    def gap_at(self) -> float:
        """When messages were last found missing that have not been made up for yet."""
        return max((peer.gap.found_at for peer in self.known.values() if peer.gap), default=-inf)

    def others(self) -> set[str]:
        """Those that are alive, as far as can be told."""
        lately = self.clock.monotonic() - SILENCE_S
        return {name for name, peer in self.known.items() if peer.heard_at > lately}

    async def join(self) -> None:
        """Returns once Redis answers, or has had the time to."""
        limit = self.clock.monotonic() + JOIN_LIMIT_S
        while not self.connected and self.clock.monotonic() < limit:
            await asyncio.sleep(0.05)

    def send(self, topic: str, content: bytes) -> None:
        self._number += 1
        (clock := self.clock).notice_step()
        packet = msgspec.msgpack.encode(
            _Packet(
                self.name, self._number, clock.machine(), topic, content, clock.offset_s, clock.monotonic()
            )
        )
        self._local.send(packet)
        self._redis.send(packet)

    async def say_goodbye(self) -> None:
        """So that the others do not miss a process that was stopped on purpose."""
        if self.others():
            self.send(_GOODBYE, b"")
            await asyncio.sleep(GOODBYE_S)

    async def run(self) -> None:
        by_redis, by_socket = partial(self._receive, is_local=False), partial(self._receive, is_local=True)
        await run_together(self._redis.run(by_redis), self._local.run(by_socket), self._keep_beating())

    def beat(self) -> None:
        now = self.clock.monotonic()
        self.known = {name: peer for name, peer in self.known.items() if now - peer.heard_at < FORGET_S}
        gaps = {name: peer.gap.number for name, peer in self.known.items() if peer.gap}
        self.send(_HEARTBEAT, msgspec.msgpack.encode(gaps))

    async def _keep_beating(self) -> None:
        while True:
            self.beat()
            await asyncio.sleep(HEARTBEAT_S)

    def _receive(self, data: bytes, is_local: bool) -> None:
        try:
            packet, now = msgspec.msgpack.decode(data, type=_Packet), self.clock.monotonic()
        except msgspec.DecodeError as error:
            logger.error("A packet from another process cannot be read: %s", error)
            return
        # After a pause, this process was frozen or cut off, and what comes next may have waited.
        if now - self._heard_at > SILENCE_S:
            self._backlog_until = now + SILENCE_S
        self._heard_at = now
        if packet.sender == self.name:
            self._hear_echo(packet.number, now)
        elif packet.number:
            self._hear_peer(packet, is_local, now)
        else:
            self._merge(packet.topic, packet.content, Origin(packet.sender))

    def _hear_echo(self, number: int, now: float) -> None:
        # An outage that was too short to notice shows in this process's own numbers.
        if not self.connected or number > self._echo_number + 1:
            # The sender of what was lost meanwhile may have ended since, and then only the others have it.
            for peer in self.known.values():
                peer.gap = _Gap(peer.number + 1, now)
        if not self.connected:
            self._connected_at = now
        self._echo_at, self._echo_number = now, max(number, self._echo_number)

    def _hear_peer(self, packet: _Packet, is_local: bool, now: float) -> None:
        peer = self.known.setdefault(packet.sender, Peer(now))
        peer.is_local |= is_local
        if packet.number <= peer.number:
            return
        if now - peer.heard_at > SILENCE_S:
            peer.backlog_until = now + SILENCE_S
        if is_gap := packet.number != peer.number + 1:
            peer.gap = _Gap(packet.number, now)
        peer.number, peer.heard_at = packet.number, now
        self._handle(packet, peer, self._origin(packet, peer))
        if is_gap and peer.gap:
            self.beat()

    def _origin(self, packet: _Packet, peer: Peer) -> Origin:
        lag_s = self.clock.machine() - packet.sent_at
        is_prompt = self.connected and peer.heard_at > max(self._backlog_until, peer.backlog_until)
        # By the clocks that nobody sets, so that the estimate outlasts a step or a correction of either.
        lead_s = packet.sent_monotonic - self.clock.monotonic()
        is_near = peer.is_local and lead_s > -TOLERANCE_S
        if is_prompt or is_near or lead_s > max(peer.leads_s, default=inf):
            peer.leads_s.append(lead_s)
        delay_s = max(peer.leads_s, default=lead_s) - lead_s
        skew_s = packet.sent_at + packet.offset_s + delay_s - self.clock.now()
        if not peer.leads_s:
            # With no prompt packet yet, a clock that seems behind may only be a packet that is late.
            skew_s = max(skew_s, 0)
        origin = Origin(packet.sender, skew_s=round(skew_s) if abs(skew_s) > TOLERANCE_S else 0)
        if peer.is_local:
            # By both clocks: the time of day may have been set meanwhile.
            return origin._replace(waited_s=max(min(lag_s, -lead_s), 0))
        return origin._replace(ahead_s=-lag_s if is_prompt else 0)

    def _handle(self, packet: _Packet, peer: Peer, origin: Origin) -> None:
        if packet.topic == _HEARTBEAT:
            if msgspec.msgpack.decode(packet.content).get(self.name, 0) > self._refill_number:
                self._refill()
        elif packet.topic == _REFILL:
            if peer.gap:
                peer.gap = None
                # In one turn of the loop, so that an alert comes together with what was done about it.
                for topic, state in msgspec.msgpack.decode(zlib.decompress(packet.content)).items():
                    self._merge(topic, state, origin._replace(is_whole=True))
        elif packet.topic == _GOODBYE:
            peer.has_left = True
        else:
            self._merge(packet.topic, packet.content, origin)

    def _refill(self) -> None:
        """One serves all who have a gap. Compressed, since after an outage every process sends one."""
        states = {topic: state for topic, each in self.subscribers.items() if (state := each.whole())}
        self.send(_REFILL, zlib.compress(msgspec.msgpack.encode(states), 1))
        self._refill_number = self._number

    def _merge(self, topic: str, content: bytes, origin: Origin) -> None:
        if subscriber := self.subscribers.get(topic):
            subscriber.merge(content, origin)


def host_of(process_name: str) -> str:
    return process_name.partition(":")[0]


def broadcast(topic: str) -> None:
    """How a command or a task reaches every server process. The message is None. Blocks."""
    packet = _Packet("", 0, 0, topic, msgspec.msgpack.encode(None))
    async_to_sync(send_to_group)(get_channel_layer(), msgspec.msgpack.encode(packet))
