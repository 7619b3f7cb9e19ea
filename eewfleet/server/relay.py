"""Telegrams to and from the other server processes, each of which decides for itself."""

import time
from collections import deque
from dataclasses import replace
from typing import Any

import msgspec

from receivers.delivery import Arrival, Deliver, FirstSight, Receipt, Status
from receivers.peers import Peers
from receivers.reports import ReportType

#: How far back a process that was cut off, or has just started, is brought up to date.
CATCH_UP_S = 600
CATCH_UP_BYTES = 4 * 2**20


def is_worth_relaying(arrival: Arrival, receipt: Receipt) -> bool:
    """Observations are only archived, which one process does for all."""
    needed = any(report.is_early_warning or report.type is ReportType.LINK_TEST for report in receipt.reports)
    # A peer may have a better clock. If not, its displays too must learn that reports are being dropped.
    dropped = receipt.status is Status.STALE and not (arrival.keep_only or arrival.caught_up)
    return needed and (receipt.status is Status.ACCEPTED or dropped)


class Relay:
    def __init__(self, peers: Peers, deliver: Deliver) -> None:
        self._peers = peers
        self._deliver = deliver
        self._recent: deque[tuple[float, Arrival]] = deque()
        self._recent_bytes = 0
        peers.subscribe("telegrams", self._receive)
        peers.subscribe("telegrams.missed", self._resend)
        peers.on_gap.append(lambda sender: peers.publish("telegrams.missed", sender))

    def pass_on(self, arrival: Arrival, receipt: Receipt) -> None:
        if not is_worth_relaying(arrival, receipt):
            return
        if not arrival.relayed:
            self._send(None, [arrival])
        if receipt.status is Status.ACCEPTED:
            self._recent.append((time.monotonic(), arrival))
            self._recent_bytes += len(arrival.telegram)
        while self._recent_bytes > CATCH_UP_BYTES:
            self._recent_bytes -= len(self._recent.popleft()[1].telegram)

    def _send(self, to: str | None, arrivals: list[Arrival]) -> None:
        packed = [msgspec.msgpack.encode(replace(arrival, relayed=True)) for arrival in arrivals]
        self._peers.publish("telegrams", {"to": to, "arrivals": packed, "sent_at": time.time()})

    def _receive(self, sender: str, content: dict[str, Any]) -> None:
        # All in one turn of the loop: an alert that was cancelled since never reaches a screen.
        if content["to"] in (None, self._peers.name):
            # The sender's machine has a clock of its own. But when we were out of touch, the message is old.
            ahead_s = content.get("sent_at", now := time.time()) - now if self._peers.connected else 0
            for packed in content["arrivals"]:
                self._deliver(_moved(msgspec.msgpack.decode(packed, type=Arrival), ahead_s=ahead_s))

    def _resend(self, asker: str, asked: str) -> None:
        if asked == self._peers.name:
            now = time.monotonic()
            if recent := [_moved(one, held_s=now - at) for at, one in self._recent if now - at < CATCH_UP_S]:
                self._send(asker, recent)


def _moved(arrival: Arrival, *, ahead_s: float = 0, held_s: float = 0) -> Arrival:
    if (first := arrival.first) is None:
        return arrival
    return replace(arrival, first=FirstSight(first.offset_s + ahead_s, first.fresh, first.held_s + held_s))
