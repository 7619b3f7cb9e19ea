"""Telegrams to and from the other server processes, each of which decides for itself."""

import time
from collections import deque
from dataclasses import replace
from math import inf
from typing import Any

import msgspec

from receivers.delivery import Arrival, Deliver, Receipt, Status
from receivers.peers import SILENCE_S, Peers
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
    def __init__(self, peers: Peers, deliver: Deliver) -> None:
        self._peers = peers
        self._deliver = deliver
        self._recent: deque[tuple[float, Arrival]] = deque()
        self._recent_bytes = 0
        self._heard_at, self._backlog_until = time.monotonic(), -inf
        peers.on_handled.append(lambda topic, is_handled: self._note_message())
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
            self._note_message()
            # The sender's machine has a clock of its own. But when we were out of touch, the message is old.
            in_touch = self._peers.connected and self._heard_at > self._backlog_until
            ahead_s = content.get("sent_at", now := time.time()) - now if in_touch else 0
            for packed in content["arrivals"]:
                self._deliver(msgspec.msgpack.decode(packed, type=Arrival).moved(ahead_s=ahead_s))

    def _note_message(self) -> None:
        """Peers speak every second. After a pause, one of us was frozen, and what comes next has waited."""
        now = time.monotonic()
        if now - self._heard_at > SILENCE_S:
            self._backlog_until = now + SILENCE_S
        self._heard_at = now

    def _resend(self, asker: str, asked: str) -> None:
        if asked == self._peers.name:
            now = time.monotonic()
            if recent := [one.moved(held_s=now - at) for at, one in self._recent if now - at < CATCH_UP_S]:
                self._send(asker, recent)
