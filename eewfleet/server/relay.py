"""Telegrams to and from the other server processes, each of which decides for itself."""

import time
from collections import deque
from dataclasses import replace
from typing import Any

import msgspec

from receivers.delivery import Arrival, Deliver, Receipt, Status
from receivers.peers import Peers
from receivers.reports import ReportType

#: How far back a process that was cut off, or has just started, is brought up to date.
CATCH_UP_S = 600
CATCH_UP_BYTES = 4 * 2**20


def is_worth_relaying(receipt: Receipt) -> bool:
    """Observations are only archived, which one process does for all."""
    needed = any(report.is_early_warning or report.type is ReportType.LINK_TEST for report in receipt.reports)
    return needed and receipt.status is Status.ACCEPTED


class Relay:
    def __init__(self, peers: Peers, deliver: Deliver) -> None:
        self._peers = peers
        self._deliver = deliver
        self._recent: deque[tuple[float, bytes]] = deque()
        self._recent_bytes = 0
        peers.subscribe("telegrams", self._receive)
        peers.subscribe("telegrams.missed", self._resend)
        peers.on_gap.append(lambda sender: peers.publish("telegrams.missed", sender))

    def pass_on(self, arrival: Arrival, receipt: Receipt) -> None:
        if not is_worth_relaying(receipt):
            return
        packed = msgspec.msgpack.encode(replace(arrival, relayed=True))
        if not arrival.relayed:
            self._peers.publish("telegrams", {"to": None, "arrivals": [packed]})
        self._recent.append((time.monotonic(), packed))
        self._recent_bytes += len(packed)
        while self._recent_bytes > CATCH_UP_BYTES:
            self._recent_bytes -= len(self._recent.popleft()[1])

    def _receive(self, sender: str, content: dict[str, Any]) -> None:
        # All in one turn of the loop: an alert that was cancelled since never reaches a screen.
        if content["to"] in (None, self._peers.name):
            for packed in content["arrivals"]:
                self._deliver(msgspec.msgpack.decode(packed, type=Arrival))

    def _resend(self, asker: str, asked: str) -> None:
        recently = time.monotonic() - CATCH_UP_S
        if asked == self._peers.name and (recent := [packed for at, packed in self._recent if at > recently]):
            self._peers.publish("telegrams", {"to": asker, "arrivals": recent})
