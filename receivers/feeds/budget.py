"""How often an installation asks anything of one provider."""

from receivers.runtime.clock import Clock

#: Half of what DMDATA.JP asks for, and what P2PQuake allows of its history.
REQUEST_EVERY_S = 1
BURST = 10


class Budget:
    """A request is never held up halfway through an attempt. It runs up a debt, which the next waits out."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        #: The server processes that are asking this provider. Each keeps to its share.
        self.sharers = 1
        self._paid_at = 0.0

    def spend(self) -> None:
        self._paid_at = max(self._paid_at, self._clock.monotonic()) + REQUEST_EVERY_S * self.sharers

    def wait_s(self, bursts: float) -> float:
        """Until the debt is down to this many bursts."""
        return max(0, self._paid_at - self._clock.monotonic() - bursts * BURST * REQUEST_EVERY_S)
