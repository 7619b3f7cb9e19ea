"""Names a server process that has frozen or vanished, and has not been replaced."""

from collections.abc import Iterator
from dataclasses import dataclass

import psutil

from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from receivers.runtime.marks import Marks
from receivers.runtime.peers import Peers, host_of

#: In rounds of the checks, about a second each: a process that was held up itself blames nobody for it.
SILENT_ROUNDS, FORGET_ROUNDS = 6, 3600


@dataclass
class _Process:
    first_heard: int
    last_heard: int
    is_heard_on_disk: bool = False
    has_replaced_one: bool = False


class Roster:
    def __init__(self, peers: Peers, marks: Marks) -> None:
        self._peers = peers
        self._marks = marks
        self._round = 0
        self._connected_rounds = 0
        self._processes: dict[str, _Process] = {}
        self._left: set[str] = set()
        peers.subscribe("heartbeat", self._hear)
        peers.subscribe("goodbye", self._hear_goodbye)
        marks.on_mark.append(self._see_mark)

    def checks(self) -> Iterator[Check]:
        self._marks.exchange(leave_own=True)
        self._round += 1
        self._connected_rounds = self._connected_rounds + 1 if self._peers.connected else 0
        for name, process in list(self._processes.items()):
            silent_rounds = self._round - process.last_heard
            if silent_rounds <= SILENT_ROUNDS:
                continue
            if self._is_replaced(name) or (silent_rounds > FORGET_ROUNDS and not self._exists_here(name)):
                del self._processes[name]
            elif process.is_heard_on_disk or self._connected_rounds > SILENT_ROUNDS:
                yield Check(
                    "process",
                    name,
                    Level.DEGRADED,
                    Text(
                        f"サーバープロセス {name} が応答しません。"
                        "固まったか終了しています。再起動してください。",
                        f"The server process {name} does not answer. It has frozen or ended; restart it.",
                    ),
                )

    def _hear(self, name: str, content: None = None) -> None:
        if name not in self._left:
            self._processes.setdefault(name, _Process(self._round, self._round)).last_heard = self._round

    def _see_mark(self, name: str) -> None:
        self._hear(name)
        if process := self._processes.get(name):
            process.is_heard_on_disk = True

    def _hear_goodbye(self, sender: str, content: None) -> None:
        self._left.add(sender)
        self._processes.pop(sender, None)

    def _is_replaced(self, name: str) -> bool:
        """Each process that has appeared on its machine since it fell silent stands in for one."""
        last_heard = self._processes[name].last_heard
        for other, process in self._processes.items():
            is_newer = other != name and process.first_heard >= last_heard
            if is_newer and host_of(other) == host_of(name) and not process.has_replaced_one:
                process.has_replaced_one = True
                return True
        return False

    def _exists_here(self, name: str) -> bool:
        host, _, rest = name.partition(":")
        pid = rest.partition(":")[0]
        return host == host_of(self._peers.name) and pid.isdigit() and psutil.pid_exists(int(pid))
