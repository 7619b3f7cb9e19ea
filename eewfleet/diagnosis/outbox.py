"""What one contact has still to be told. Times are the monotonic clock's."""

from collections import deque
from collections.abc import Iterable

from eewfleet.diagnosis.speakers import Speaker, is_shared
from eewfleet.diagnosis.tracker import News

MAX_UNSENT = 20_000


class Outbox:
    def __init__(self) -> None:
        #: Only this machine can tell these.
        self._own: deque[tuple[float, News]] = deque(maxlen=MAX_UNSENT)
        #: These stay until one machine or another has told them.
        self._shared: deque[tuple[float, News]] = deque(maxlen=MAX_UNSENT)

    def add(self, news: Iterable[News], now: float) -> None:
        for item in news:
            (self._shared if is_shared(item.check) else self._own).append((now, item))

    def has_news(self, with_shared: bool) -> bool:
        return bool(self._own or (with_shared and self._shared))

    def news(self, with_shared: bool = True) -> list[News]:
        return [item for queue in self._queues(with_shared) for _, item in queue]

    def wait_s(self, now: float) -> float:
        return now - self._shared[0][0] if self._shared else 0.0

    def note_sent(self, until: float, with_shared: bool) -> None:
        for queue in self._queues(with_shared):
            while queue and queue[0][0] <= until:
                queue.popleft()

    def note_told_elsewhere(self, other: Speaker, contact: str, now: float) -> bool:
        """What the other machine has not seen is this one's own after all. True if anything has changed."""
        count, until = len(self._shared), other.told_until(contact)
        while self._shared and self._shared[0][0] <= until:
            at, item = self._shared.popleft()
            if not other.has_seen(item.check, at):
                self._own.append((now, item))
        return len(self._shared) < count

    def _queues(self, with_shared: bool) -> list[deque[tuple[float, News]]]:
        return [self._own, self._shared] if with_shared else [self._own]
