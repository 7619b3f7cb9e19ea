import time


class Clock:
    """The time that alerts go by: this machine's, plus the error that has been measured in it."""

    def __init__(self) -> None:
        self.offset_s = 0.0

    def now(self) -> float:
        return time.time() + self.offset_s
