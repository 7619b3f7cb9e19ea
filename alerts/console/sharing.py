"""Keeping the other server processes up to date over a channel that loses messages."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import msgspec

from receivers.runtime.peers import Peers

T = TypeVar("T")


class SharedList(Generic[T]):
    """Changes go out as they happen. A process that is new, or has missed some, asks for everything."""

    def __init__(
        self,
        peers: Peers,
        topic: str,
        item_type: Any,
        everything: Callable[[], Sequence[T]],
        receive: Callable[[str, list[T], bool], None],
    ) -> None:
        """`receive` is given the sender, the items, and whether they are all that the sender has."""
        self._peers = peers
        self._topic = topic
        self._decoder = msgspec.msgpack.Decoder(list[item_type])
        self._everything = everything
        self._receive = receive
        peers.subscribe(topic, self._hear)
        peers.subscribe(f"{topic}.missed", self._resend)
        peers.on_gap.append(lambda sender: peers.publish(f"{topic}.missed", sender))

    def publish(self, items: Sequence[T]) -> None:
        if items:
            self._peers.publish(self._topic, [None, msgspec.msgpack.encode(items)])

    def _resend(self, asker: str, asked: str) -> None:
        if asked == self._peers.name:
            self._peers.publish(self._topic, [asker, msgspec.msgpack.encode(self._everything())])

    def _hear(self, sender: str, content: list[Any]) -> None:
        addressee, packed = content
        if addressee in (None, self._peers.name):
            self._receive(sender, self._decoder.decode(packed), addressee is not None)
