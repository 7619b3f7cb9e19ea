"""The feeds and senders whose early warnings cannot be read."""

import re
from collections import deque
from math import inf

from receivers.delivery import SKIPPED_WARNING, Arrival, Receipt, Status
from receivers.formats.decoder import HEADING_BYTES, names_early_warning
from receivers.reports import ReportType
from receivers.runtime.clock import Clock
from receivers.timekeeping.link_test import OVERDUE_S

#: One may be an accident. A run of them is not, and counts until the next link test is overdue.
ONE_COUNTS_S, RUN_LENGTH = 300, 3
_OTHER_PRODUCT = re.compile(r'"telegram\.|"code": *551|VXSE[56]|<Title>(?!緊急|リアル)[^<]+<'.encode())


def is_unread_warning(arrival: Arrival, receipt: Receipt) -> bool:
    """Whether it may have held an early warning that was not read."""
    if arrival.keep_only or arrival.drill_mode:
        return False
    if receipt.status is not Status.REJECTED:
        unknown = {report.type for report in receipt.reports} == {ReportType.OTHER}
        return SKIPPED_WARNING in receipt.detail or (unknown and names_early_warning(arrival.telegram))
    # A feed sends only telegrams, and a sender may be trying anything.
    if arrival.source.startswith("feed:") and not _OTHER_PRODUCT.search(arrival.telegram, 0, HEADING_BYTES):
        return True
    return names_early_warning(arrival.telegram)


class UnreadableLines:
    """Lines are named as an arrival's source is."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        #: When the latest came, and how many have since one that could be read.
        self._unread: dict[str, tuple[float, int]] = {}
        self._read_at: dict[str, float] = {}
        self._seen: deque[int] = deque(maxlen=1000)

    def note_arrival(self, arrival: Arrival, receipt: Receipt, ago_s: float = 0) -> None:
        source, at = arrival.source, self._clock.monotonic() - ago_s - arrival.held_s
        unread_at, count = self._unread.get(source, (-inf, 0))
        # What a peer has held says nothing of the time since.
        if arrival.held_s and at < max(unread_at, self._read_at.get(source, -inf)):
            return
        if is_unread_warning(arrival, receipt):
            # Each process of a data folder has journalled it, and a good one may lie between the copies.
            if (fingerprint := hash((source, arrival.telegram))) in self._seen and arrival.relayed:
                return
            self._seen.append(fingerprint)
            self._unread[source] = at, count + 1
            self._read_at.pop(source, None)
        elif any(report.is_timed for report in receipt.reports) and not arrival.keep_only:
            self._unread.pop(source, None)
            self._read_at[source] = at

    def sources(self) -> set[str]:
        now = self._clock.monotonic()
        return {
            source
            for source, (at, count) in self._unread.items()
            if now - at < (ONE_COUNTS_S if count < RUN_LENGTH else OVERDUE_S)
        }

    def senders_without_stand_in(self) -> list[str]:
        lately = self._clock.monotonic() - OVERDUE_S
        if any(at > lately and source.startswith("ingest:") for source, at in self._read_at.items()):
            return []
        return sorted(source for source in self.sources() if source.startswith("ingest:"))
