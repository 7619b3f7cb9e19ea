import time


class RateLimit:
    """A token bucket."""

    __slots__ = ("_burst", "_checked_at", "_left", "_per_second")

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second = per_second
        self._burst = self._left = burst
        self._checked_at = time.monotonic()

    def allows(self, cost: float = 1) -> bool:
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._checked_at) * self._per_second)
        self._checked_at = now
        if self._left < cost:
            return False
        self._left -= cost
        return True
