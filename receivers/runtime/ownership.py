"""Which server process acts on a thing: holds a feed, drives a device, tells the admins.

There is no lock to lose. Each process announces its claims, and all line up alike by what they have heard.
One that hears nobody is first in every line: cut off from the others, it acts for itself.
"""

from collections.abc import Callable, Mapping
from hashlib import blake2b
from typing import Any, TypeVar

from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Statuses

C = TypeVar("C")


class Ownership(Statuses[dict[str, C]]):
    """A process's status is its claims, by the key of the thing."""

    def __init__(
        self, peers: Peers, topic: str, claim: Any, own: Callable[[], dict[str, C]], is_promise: bool = False
    ) -> None:
        super().__init__(peers, topic, dict[str, claim], own, is_promise=is_promise)

    def claims(self, key: str) -> dict[str, C]:
        """Those of the other processes, by name."""
        return {name: heard.status[key] for name, heard in self.heard().items() if key in heard.status}

    def line_up(self, key: str, ranks: Mapping[str, Any] | None = None) -> list[str]:
        """The living processes in `ranks`, the lowest first, or else all of them. Equals draw lots."""
        living = {self.peers.name, *self.peers.others()}
        if ranks is None:
            ranks = dict.fromkeys(living, 0)
        return sorted(living & ranks.keys(), key=lambda name: (ranks[name], _lot(name, key)))

    def turn(self, key: str, ranks: Mapping[str, Any] | None = None) -> int:
        """How many come before this process: 0 if it is the owner. With no rank of its own it comes last."""
        return [*self.line_up(key, ranks), self.peers.name].index(self.peers.name)


def _lot(process: str, key: str) -> bytes:
    """Every process draws the same lots, so nothing has to be agreed, and the things spread evenly."""
    return blake2b(f"{process} {key}".encode(), digest_size=8).digest()
