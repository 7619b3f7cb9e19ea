"""Which machine tells a contact of the faults that several machines see."""

import time
import zlib
from collections.abc import Iterable
from math import inf
from typing import Any

from eewfleet.diagnosis.tracker import key_of
from receivers.runtime.checks import Check
from receivers.runtime.networks import SILENCE_S
from receivers.runtime.peers import Peers

#: How much sooner or later another machine may see the same fault: each probes the devices in its own time.
SKEW_S = 90
#: News that has waited this long at another machine is stuck there, though nothing has failed.
STUCK_S = 300
_REMEMBERED_S = STUCK_S + 3 * SKEW_S
_SHARED_KINDS = frozenset({"celery", "display", "feed", "feeds", "link_test", "output", "sensor", "sites"})
_TOPIC = "speaker"


def is_shared(check: Check) -> bool:
    """Whether it means the same on every machine, as a full disk does not."""
    return check.kind in _SHARED_KINDS


class Speaker:
    """Another machine, as far as it has been heard."""

    def __init__(self) -> None:
        self.heard_at = -inf
        #: The contacts that it can reach, and how long their oldest unsent news has waited.
        self.waits_s: dict[str, float] = {}
        self._seen_at: dict[int, float] = {}

    def hear(self, waits_s: dict[str, float], digests: list[int]) -> None:
        self.heard_at, self.waits_s = (now := time.monotonic()), waits_s
        self._seen_at = {digest: at for digest, at in self._seen_at.items() if now - at < _REMEMBERED_S}
        self._seen_at |= dict.fromkeys(digests, now)

    def told_until(self, contact: str) -> float:
        """What it has seen of the news that arose here up to this time, it has sent."""
        return self.heard_at - self.waits_s[contact] - SKEW_S

    def has_seen(self, check: Check, at: float) -> bool:
        return self._seen_at.get(_digest(check), -inf) >= at - SKEW_S


class Speakers:
    """Of the machines that can reach a contact, the first by name tells it."""

    def __init__(self, peers: Peers) -> None:
        self._peers = peers
        self._others: dict[str, Speaker] = {}
        peers.subscribe(_TOPIC, self._hear)

    def announce(self, waits_s: dict[str, float], faults: Iterable[Check]) -> None:
        self._peers.publish(_TOPIC, [waits_s, [_digest(check) for check in faults if is_shared(check)]])

    def other_for(self, contact: str, is_reachable: bool) -> Speaker | None:
        """None if it is for this machine to tell the contact."""
        now = time.monotonic()
        self._others = {
            name: other for name, other in self._others.items() if now - other.heard_at < _REMEMBERED_S
        }
        for name, other in sorted(self._others.items()):
            is_able = now - other.heard_at < SILENCE_S and other.waits_s.get(contact, inf) < STUCK_S
            if is_able and (name < self._peers.name or not is_reachable):
                return other
        return None

    def _hear(self, sender: str, content: Any) -> None:
        # An earlier release does not say whom it can reach, so nothing is left to it.
        if content is not None:
            self._others.setdefault(sender, Speaker()).hear(*content)


def _digest(check: Check) -> int:
    return zlib.crc32(f"{key_of(check)}/{check.level:d}".encode())
