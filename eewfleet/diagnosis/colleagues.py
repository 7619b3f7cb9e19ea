"""Brings the faults of a machine's other processes to the one that speaks for it."""

import asyncio
import time
from contextlib import suppress
from dataclasses import replace
from math import inf
from pathlib import Path

import msgspec

from receivers.runtime.background import spawn
from receivers.runtime.checks import Check
from receivers.runtime.files import replace_file
from receivers.runtime.peers import Peers, host_of

EVERY_S = 3
#: Older findings are those of a process that has ended, or that now speaks itself.
VALID_S = 12
_TOPIC = "faults"


class _Findings(msgspec.Struct):
    process: str
    folder: str
    #: By the machine's own clock.
    at: float
    faults: list[Check]


class Colleagues:
    """Findings go through both Redis and the disk, since either may be what has failed."""

    def __init__(self, data_dir: Path, peers: Peers) -> None:
        self._folder = data_dir / "findings"
        self._peers = peers
        self._findings: dict[str, _Findings] = {}
        self._passed_at = self._read_at = -inf
        self._disk_work: asyncio.Task[None] | None = None
        peers.subscribe(_TOPIC, self._hear)

    def pass_on(self, checks: list[Check]) -> None:
        if time.monotonic() - self._passed_at < EVERY_S:
            return
        self._passed_at = time.monotonic()
        # Every process knows of every display, and they can be thousands.
        faults = [check for check in checks if check.level and check.kind != "display"]
        content = msgspec.msgpack.encode(_Findings(self._peers.name, str(self._folder), time.time(), faults))
        self._peers.publish(_TOPIC, content)
        if self._disk_is_idle():
            self._disk_work = spawn(asyncio.to_thread(self._write, content))

    def faults(self) -> list[Check]:
        """Each names its process."""
        if time.monotonic() - self._read_at >= EVERY_S and self._disk_is_idle():
            self._read_at = time.monotonic()
            self._disk_work = spawn(self._take_from_disk())
        return [
            replace(check, text=check.text + f" ({name})")
            for name, findings in self._findings.items()
            if _is_valid(findings)
            for check in findings.faults
        ]

    def _disk_is_idle(self) -> bool:
        """A disk that hangs must not use up the threads that send messages."""
        return self._disk_work is None or self._disk_work.done()

    def _hear(self, sender: str, content: bytes) -> None:
        if host_of(sender) == host_of(self._peers.name):
            findings = msgspec.msgpack.decode(content, type=_Findings)
            if findings.folder == str(self._folder):
                self._take(findings)

    def _take(self, findings: _Findings) -> None:
        self._findings = {name: each for name, each in self._findings.items() if _is_valid(each)}
        newest = self._findings.get(findings.process, findings).at
        if findings.process != self._peers.name and findings.at >= newest:
            self._findings[findings.process] = findings

    async def _take_from_disk(self) -> None:
        for findings in await asyncio.to_thread(self._read):
            self._take(findings)

    def _write(self, content: bytes) -> None:
        with suppress(OSError):
            replace_file(self._folder / f"{self._peers.name}.msgpack", content)

    def _read(self) -> list[_Findings]:
        found = []
        with suppress(OSError):
            for path in self._folder.glob("*.msgpack"):
                with suppress(OSError, msgspec.DecodeError):
                    if _is_valid(findings := msgspec.msgpack.decode(path.read_bytes(), type=_Findings)):
                        found.append(findings)
                    else:
                        path.unlink()
        return found


def _is_valid(findings: _Findings) -> bool:
    return abs(time.time() - findings.at) < VALID_S
