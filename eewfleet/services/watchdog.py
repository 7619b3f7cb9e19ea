"""Tells a process that is frozen from one that is starting, or short of the machine's time."""

import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

LOOK_EVERY_S = 0.5
#: Until its first sign of life a process may be reading a long journal.
START_LIMIT_S = 300
#: A longer gap between looks is the watcher's own, or the whole machine's.
_LONGEST_GAP_S = 1
#: So little of a wait for the disk counts, since the machine may be swapping.
_DISK_SHARE = 0.1


class Usage(NamedTuple):
    cpu_s: float
    #: Linux's letter for each thread: R runs or waits to, D waits for the disk, and T is stopped.
    states: str


def usage_of(pid: int) -> Usage:
    cpu_s, states = 0.0, ""
    with suppress(psutil.Error, OSError):
        cpu_s = sum(psutil.Process(pid).cpu_times()[:2])
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError, IndexError):
                states += chr((thread / "stat").read_bytes().rpartition(b") ")[2][0])
    return Usage(cpu_s, states)


class Watchdog:
    """Counts only the time in which the process could have given a sign of life."""

    def __init__(self, has_sign: Callable[[], bool], limit_s: float) -> None:
        """`has_sign` says at once whether one has come since it was last called."""
        self._has_sign = has_sign
        self._limit_s = limit_s
        self._looked_at = 0.0
        self._silent_s = 0.0
        self._cpu_s: float | None = None
        self._has_started = False

    def reset(self) -> None:
        """For a new process, which gets no credit for the last one's signs."""
        self._has_sign()
        self._silent_s, self._cpu_s, self._has_started = 0.0, None, False

    def finds_frozen(self, pid: int, now: float) -> bool:
        if now - self._looked_at < LOOK_EVERY_S:
            return False
        gap_s, self._looked_at = min(now - self._looked_at, _LONGEST_GAP_S), now
        if self._has_sign():
            self._silent_s, self._cpu_s, self._has_started = 0.0, None, True
        else:
            self._silent_s += self._counted(gap_s, usage_of(pid))
        return self._silent_s >= self._limit_s

    def _counted(self, gap_s: float, usage: Usage) -> float:
        used_s, self._cpu_s = 0 if self._cpu_s is None else usage.cpu_s - self._cpu_s, usage.cpu_s
        if "T" in usage.states:
            return gap_s
        if "R" in usage.states:
            # An endless loop uses up the limit, and a wait for the processor does not.
            gap_s = min(max(used_s, 0), gap_s)
        elif "D" in usage.states:
            gap_s *= _DISK_SHARE
        return gap_s if self._has_started else gap_s * self._limit_s / START_LIMIT_S


def has_data(connection: socket.socket) -> bool:
    """Reads all that has come, and waits for nothing."""
    has_any = False
    with suppress(OSError):
        while connection.recv(256, socket.MSG_DONTWAIT):
            has_any = True
    return has_any
