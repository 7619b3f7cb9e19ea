"""With no feed, only a sender can bring a warning. With no sender either, a screen must not look ready."""

import time
from collections.abc import Callable, Iterator
from math import inf

from receivers.checks import Check, Level
from receivers.delivery import Arrival, Receipt, Status
from receivers.link_test import OVERDUE_S
from receivers.peers import Peers, host_of

#: Long enough for a sender to reconnect.
SOCKET_GRACE_S = 10

_NO_SOURCE = Check(
    "feeds",
    "no source",
    Level.UNRELIABLE,
    "緊急地震速報の配信元がありません。フィードを追加するか、/ws/ingest/ に送信元を接続してください。",
    "Nothing is bringing early warnings. Add a feed in the admin, or connect a sender to /ws/ingest/.",
)


class SenderWatch:
    def __init__(
        self, peers: Peers, has_socket: Callable[[], bool], needs_sender: Callable[[], bool]
    ) -> None:
        self._peers = peers
        self._has_socket = has_socket
        self._needs_sender = needs_sender
        self._present_until = -inf
        self._socket_holder = ""
        peers.subscribe("ingest.open", self._hear)

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        """A sender that uses HTTP shows itself by passing on JMA's hourly link test."""
        if (
            arrival.source.startswith("ingest:")
            and receipt.status is Status.ACCEPTED
            and not self._has_socket()
        ):
            self._extend(SOCKET_GRACE_S if self._socket_holder else OVERDUE_S)

    def checks(self) -> Iterator[Check]:
        if self._has_socket():
            self._peers.publish("ingest.open", None)
            self._extend(SOCKET_GRACE_S)
        elif host_of(self._socket_holder) == host_of(self._peers.name) and not self._peers.connected:
            # Without Redis nothing is heard of a sibling's sender, yet its telegrams come by the journal.
            self._extend(SOCKET_GRACE_S)
        if time.monotonic() > self._present_until:
            self._socket_holder = ""
            if self._needs_sender():
                yield _NO_SOURCE

    def _hear(self, sender: str, content: None) -> None:
        self._socket_holder = sender
        self._extend(SOCKET_GRACE_S)

    def _extend(self, seconds: float) -> None:
        self._present_until = max(self._present_until, time.monotonic() + seconds)
