"""Tells a process whether the machine's clock was set after an earlier process wrote something."""

import time
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Boot(NamedTuple):
    """When this machine started, by its clock as it stands. So `at` moves only when the clock is set."""

    #: Empty where the system does not say.
    id: str = ""
    at: float = 0.0

    def step_s(self) -> float:
        """How far the clock has been set forward since. That cannot be told after the machine's restart."""
        now = boot()
        return now.at - self.at if self.id == now.id else 0.0


def boot() -> Boot:
    return Boot(_boot_id(), time.time() - uptime_s()) if _boot_id() else Boot()


def uptime_s() -> float:
    """Unlike the monotonic clock, it runs on while the machine sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
