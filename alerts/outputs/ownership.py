"""Which server process drives a device. Without word from the others, each does: twice beats never."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

from receivers.runtime.networks import SILENCE_S
from receivers.runtime.ownership import Ownership
from receivers.runtime.peers import Peers

#: How long each process in turn has to get a thing done, or to say that it is at it.
STANDBY_S = 0.7
#: For all the devices at once, and after the alert itself has gone out.
ANNOUNCE_AFTER_S = 0.02
BUSY_EVERY_S = 0.15
#: Time for word of a failure to go out, for another process to look, and for its claim to come back.
CROSSING_S = 0.12


class Claim(NamedTuple):
    """A process was sending to a device so long ago, or failed to."""

    age_s: float
    failed: bool


class DeviceOwnership(Ownership[Claim]):
    """Times are the monotonic clock's."""

    def __init__(self, peers: Peers) -> None:
        super().__init__(peers, "outputs.claims", Claim, self._own_claims)
        self._busy: Counter[str] = Counter()
        self._failed: set[str] = set()
        # A claim outlasts its send, while the others are still taking in the ledger's news of it.
        self._claimed: dict[str, tuple[float, bool]] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def join(self) -> None:
        """Returns once the others, if there are any, have had the time to say what they hold."""
        await self.peers.join()
        await asyncio.sleep(STANDBY_S)

    def start_at(self, device: str, needed_since: float) -> float:
        """When this process is to do what is still undone by then."""
        if not self.peers.others():
            return needed_since
        claims = list(self._others(device))
        claimed_at, failed, _ = max(claims, default=(-inf, False, ""))
        # One process's failure frees the device only if no third is still at it.
        is_busy = any(at > claimed_at - 2 * BUSY_EVERY_S and not has_failed for at, has_failed, _ in claims)
        if failed and not is_busy and claimed_at > needed_since - STANDBY_S:
            return needed_since
        # A peer whose messages were missed may have done it already. Further gaps do not put it off.
        gap_at = min(self.peers.gap_at, needed_since + 2 * STANDBY_S)
        turn = self.turn(device)
        return max(needed_since + turn * STANDBY_S, max(claimed_at, gap_at) + max(turn, 1) * STANDBY_S)

    @contextmanager
    def busy_with(self, device: str) -> Iterator[None]:
        """Keeps the others waiting through a send that is slow."""
        self._busy[device] += 1
        self._announce_within(ANNOUNCE_AFTER_S)
        try:
            yield
        finally:
            self._busy[device] -= 1

    async def gives_way(self, device: str) -> bool:
        """Call it while busy. Two come to their turns together after a failure, or if their lines differ."""
        if not self.turn(device):
            return False
        await asyncio.sleep(CROSSING_S)
        ahead, lately = self.line_up(device)[: self.turn(device)], self.peers.clock.monotonic() - STANDBY_S
        return any(name in ahead and at > lately and not failed for at, failed, name in self._others(device))

    def hand_over(self, device: str) -> None:
        """After a failure: another process may have a way to the device."""
        self._failed.add(device)
        self._announce_within(ANNOUNCE_AFTER_S)

    def _others(self, device: str) -> Iterator[tuple[float, bool, str]]:
        """When each was last at the device, whether it failed, and its name."""
        for name, heard in self.heard().items():
            if claim := heard.status.get(device):
                yield heard.at - claim.age_s, claim.failed, name

    def _announce_within(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        if self._timer is None or self._timer.when() > loop.time() + seconds:
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_later(seconds, self._renew_claims)

    def _renew_claims(self) -> None:
        now, self._timer, self._busy = self.peers.clock.monotonic(), None, +self._busy
        self._claimed = {
            device: claim for device, claim in self._claimed.items() if now - claim[0] < SILENCE_S
        }
        self._claimed |= dict.fromkeys(self._busy, (now, False)) | dict.fromkeys(self._failed, (now, True))
        self._failed.clear()
        if self._busy:
            self._announce_within(BUSY_EVERY_S)
        self.announce()

    def _own_claims(self) -> dict[str, Claim]:
        now = self.peers.clock.monotonic()
        return {device: Claim(now - at, failed) for device, (at, failed) in self._claimed.items()}
