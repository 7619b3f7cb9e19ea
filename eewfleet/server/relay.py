"""Telegrams to and from the other server processes, each of which decides for itself."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

from receivers.delivery import Arrival, Deliver, FirstSight, Receipt, Status
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.freshness import USUAL_DELAY_S
from receivers.runtime.checks import Level
from receivers.runtime.peers import Origin, Peers
from receivers.runtime.replicas import Replica
from receivers.timekeeping.link_test import OVERDUE_S
from receivers.unreadable import RUN_LENGTH, is_unread_warning

#: How far back a process that was cut off, or has just started, is brought up to date.
CATCH_UP_S = 600
CATCH_UP_BYTES = 4 * 2**20


def is_worth_relaying(arrival: Arrival, receipt: Receipt) -> bool:
    """Observations are only archived, which one process does for all."""
    needed = any(report.is_timed for report in receipt.reports)
    # A peer may have a better clock. If not, its displays too must learn that reports are being dropped.
    dropped = receipt.status is Status.STALE and not (arrival.keep_only or arrival.caught_up)
    return (needed and (receipt.status is Status.ACCEPTED or dropped)) or is_unread_warning(arrival, receipt)


class _Kept(NamedTuple):
    #: When it came to this process, by the monotonic clock.
    at: float
    arrival: Arrival
    #: It shows its line to be late or unreadable.
    is_fault: bool

    @property
    def sent_at(self) -> float:
        return self.at - self.arrival.held_s


class Relay:
    """A replica of the last ten minutes' telegrams. To merge one is to deliver it.

    While a line shows a fault, each line's last few go too, by which a newcomer judges them as we do.
    """

    def __init__(self, peers: Peers, deliver: Deliver) -> None:
        self._clock = peers.clock
        self._deliver = deliver
        self._recent: deque[_Kept] = deque()
        self._recent_bytes = 0
        #: By source, oldest first. They have their own room, so that no rubbish pushes out a warning.
        self._latest: dict[str, list[_Kept]] = {}
        self._replica = Replica(peers, "telegrams", list[Arrival], self._merge, self._whole, Level.UNABLE)

    def pass_on(self, arrival: Arrival, receipt: Receipt) -> None:
        if not arrival.relayed and is_worth_relaying(arrival, receipt):
            self._replica.publish([arrival])
        elif not (arrival.relayed or arrival.keep_only) and receipt.status is Status.DUPLICATE:
            self._pass_on_copy(arrival, receipt)
        self.remember(arrival, receipt, 0)

    def remember(self, arrival: Arrival, receipt: Receipt, ago_s: float) -> None:
        """Also what is recovered from the journal, which its first process may not have lived to pass on."""
        is_unread = is_unread_warning(arrival, receipt)
        if not is_unread and (arrival.keep_only or not any(report.is_timed for report in receipt.reports)):
            return
        # What could not be read has no first sight, which must carry its age.
        first = arrival.first or FirstSight(self._clock.offset_s, fresh=False)
        arrival = replace(arrival, telegram=arrival.telegram[: MAX_TELEGRAM_BYTES + 1], first=first)
        kept = _Kept(
            self._clock.monotonic() - ago_s, arrival, is_unread or not (first.fresh or arrival.caught_up)
        )
        # Each process of a data folder has journalled it.
        if receipt.status is Status.ACCEPTED and not (ago_s and self._find(arrival)):
            self._recent.append(kept)
            self._recent_bytes += len(arrival.telegram)
        while self._recent_bytes > CATCH_UP_BYTES:
            self._recent_bytes -= len(self._recent.popleft().arrival.telegram)
        if arrival.source.startswith(("feed:", "ingest:")):
            latest = self._latest.get(arrival.source, [])
            if not (arrival.relayed and any(each.arrival.telegram == arrival.telegram for each in latest)):
                self._latest[arrival.source] = _oldest_first([*latest, kept])[-RUN_LENGTH:]

    def _pass_on_copy(self, arrival: Arrival, receipt: Receipt) -> None:
        """Others count on this process's sources, and may not hear the peer that had the report first."""
        if any(report.is_timed for report in receipt.reports):
            self._replica.publish([arrival])
        elif (kept := self._find(arrival)) and kept.arrival.relayed:
            self._replica.publish([kept.arrival.moved(held_s=self._clock.monotonic() - kept.at)])

    def _find(self, arrival: Arrival) -> _Kept | None:
        same = (each for each in reversed(self._recent) if each.arrival.telegram == arrival.telegram)
        return next((each for each in same if each.arrival.drill_mode == arrival.drill_mode), None)

    def _whole(self) -> list[Arrival]:
        now = self._clock.monotonic()
        whole = [each for each in self._recent if now - each.sent_at < CATCH_UP_S]
        latest = [each for line in self._latest.values() for each in line if now - each.sent_at < OVERDUE_S]
        if any(each.is_fault for each in latest):
            room = CATCH_UP_BYTES
            for each in reversed(_oldest_first(latest)):
                if len(each.arrival.telegram) <= room and each not in whole:
                    room -= len(each.arrival.telegram)
                    whole.append(each)
            whole = _oldest_first(whole)
        return [each.arrival.moved(held_s=now - each.at) for each in whole]

    def _merge(self, arrivals: list[Arrival], origin: Origin) -> None:
        held_s = origin.waited_s if origin.waited_s > USUAL_DELAY_S else 0
        # All in one turn of the loop: an alert that was cancelled since never reaches a screen.
        for arrival in arrivals:
            self._deliver(replace(arrival.moved(ahead_s=origin.ahead_s, held_s=held_s), relayed=True))


def _oldest_first(kept: list[_Kept]) -> list[_Kept]:
    return sorted(kept, key=lambda each: each.sent_at)
