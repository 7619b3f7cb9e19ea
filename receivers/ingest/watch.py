"""With no feed, only a sender can bring a warning. With no sender either, a screen must not look ready."""

from collections.abc import Callable, Iterator, Sized
from math import inf

from django.conf import settings

from receivers.delivery import Arrival, Receipt, Status
from receivers.runtime.checks import Check, Level
from receivers.runtime.keyring import Keyring
from receivers.runtime.language import Text
from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Statuses
from receivers.timekeeping.link_test import OVERDUE_S

#: Long enough for a sender to reconnect.
SOCKET_GRACE_S = 10
#: A sender that posts to every server gives them their copies within this.
SAME_TELEGRAM_S = 60

_NO_SOURCE = Check(
    "feeds",
    "no source",
    Level.UNRELIABLE,
    Text(
        "緊急地震速報の配信元がありません。フィードを追加するか、/ws/ingest/ に送信元を接続してください。",
        "Nothing is bringing early warnings. Add a feed in the admin, or connect a sender to /ws/ingest/.",
    ),
)


class SenderWatch:
    """Another process's sender counts only while that process says so, by a way that its telegrams take."""

    def __init__(self, peers: Peers, tokens: Keyring[str], feeds: Callable[[], Sized]) -> None:
        self._clock = peers.clock
        self._tokens = tokens
        self._feeds = feeds
        self._posted_at: dict[str, float] = {}
        self._present_at = self._news_at = -inf
        self._senders = Statuses(peers, "senders", bool, self._has_own_sender, is_promise=True)
        #: Call it every second.
        self.announce = self._senders.announce

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        """A sender that uses HTTP shows itself by passing on JMA's hourly link test."""
        kind, _, sender = arrival.source.partition(":")
        if kind != "ingest":
            return
        now = self._clock.monotonic()
        if receipt.status is Status.ACCEPTED:
            self._news_at = now
        elif receipt.status is not Status.DUPLICATE or now - self._news_at > SAME_TELEGRAM_S:
            return
        if not arrival.relayed and not self._tokens.is_in_use():
            self._posted_at[sender] = now

    def checks(self) -> Iterator[Check]:
        if not self.has_sender() and settings.NEEDS_A_SOURCE and not self._feeds():
            yield _NO_SOURCE

    def has_sender(self) -> bool:
        now = self._clock.monotonic()
        heard = [each.at for each in self._senders.heard().values() if each.status]
        self._present_at = now if self._has_own_sender() else max([self._present_at, *heard])
        return now - self._present_at <= SOCKET_GRACE_S

    def _has_own_sender(self) -> bool:
        lately, holders = self._clock.monotonic() - OVERDUE_S, self._tokens.holders()
        posted = any(at > lately and sender in holders for sender, at in self._posted_at.items())
        return posted or self._tokens.is_in_use()
