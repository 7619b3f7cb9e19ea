"""Telegrams to and from the other server processes, each of which decides for itself."""

from collections import deque
from dataclasses import replace

from receivers.delivery import Arrival, Deliver, Receipt, Status
from receivers.freshness import USUAL_DELAY_S
from receivers.runtime.checks import Level
from receivers.runtime.peers import Origin, Peers
from receivers.runtime.replicas import Replica
from receivers.unreadable import is_unread_warning

#: How far back a process that was cut off, or has just started, is brought up to date.
CATCH_UP_S = 600
CATCH_UP_BYTES = 4 * 2**20


def is_worth_relaying(arrival: Arrival, receipt: Receipt) -> bool:
    """Observations are only archived, which one process does for all."""
    needed = any(report.is_timed for report in receipt.reports)
    # A peer may have a better clock. If not, its displays too must learn that reports are being dropped.
    dropped = receipt.status is Status.STALE and not (arrival.keep_only or arrival.caught_up)
    return (needed and (receipt.status is Status.ACCEPTED or dropped)) or is_unread_warning(arrival, receipt)


class Relay:
    """A replica of the last ten minutes' telegrams. To merge one is to deliver it."""

    def __init__(self, peers: Peers, deliver: Deliver) -> None:
        self._clock = peers.clock
        self._deliver = deliver
        self._recent: deque[tuple[float, Arrival]] = deque()
        self._recent_bytes = 0
        self._replica = Replica(peers, "telegrams", list[Arrival], self._merge, self._whole, Level.UNABLE)

    def pass_on(self, arrival: Arrival, receipt: Receipt) -> None:
        if not arrival.relayed and is_worth_relaying(arrival, receipt):
            self._replica.publish([arrival])
        self.remember(arrival, receipt, 0)

    def remember(self, arrival: Arrival, receipt: Receipt, ago_s: float) -> None:
        """Also what is recovered from the journal, which its first process may not have lived to pass on."""
        if receipt.status is Status.ACCEPTED and is_worth_relaying(arrival, receipt):
            self._recent.append((self._clock.monotonic() - ago_s, arrival))
            self._recent_bytes += len(arrival.telegram)
        while self._recent_bytes > CATCH_UP_BYTES:
            self._recent_bytes -= len(self._recent.popleft()[1].telegram)

    def _whole(self) -> list[Arrival]:
        now = self._clock.monotonic()
        return [arrival.moved(held_s=now - at) for at, arrival in self._recent if now - at < CATCH_UP_S]

    def _merge(self, arrivals: list[Arrival], origin: Origin) -> None:
        held_s = origin.waited_s if origin.waited_s > USUAL_DELAY_S else 0
        # All in one turn of the loop: an alert that was cancelled since never reaches a screen.
        for arrival in arrivals:
            self._deliver(replace(arrival.moved(ahead_s=origin.ahead_s, held_s=held_s), relayed=True))
