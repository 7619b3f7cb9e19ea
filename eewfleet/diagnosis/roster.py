"""Names a server process that has frozen or vanished, and has not been replaced."""

from collections.abc import Iterator
from dataclasses import dataclass

import psutil

from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from receivers.runtime.peers import Peer, Peers, host_of

#: Rounds of the checks after it has stopped counting as alive: one that was held up itself blames nobody.
SILENT_ROUNDS = 2


@dataclass
class _Process:
    peer: Peer
    first_heard_at: float
    silent_rounds: int = 0
    has_replaced_one: bool = False


class Roster:
    def __init__(self, peers: Peers) -> None:
        self._peers = peers
        self._processes: dict[str, _Process] = {}

    def checks(self) -> Iterator[Check]:
        for name in self._peers.others():
            peer = self._peers.known[name]
            process = self._processes.setdefault(name, _Process(peer, peer.heard_at))
            process.peer, process.silent_rounds = peer, 0
        for name, process in list(self._processes.items()):
            process.silent_rounds += 1
            if process.silent_rounds <= SILENT_ROUNDS:
                continue
            is_forgotten = name not in self._peers.known and not self._exists_here(name)
            if process.peer.has_left or is_forgotten or self._is_replaced(name):
                del self._processes[name]
            elif process.peer.is_local or self._peers.hears_everyone:
                text = Text(
                    f"サーバープロセス {name} が応答しません。固まったか終了しています。再起動してください。",
                    f"The server process {name} does not answer. It has frozen or ended; restart it.",
                )
                yield Check("process", name, Level.DEGRADED, text)

    def _is_replaced(self, name: str) -> bool:
        """Each process that has appeared on its machine since it fell silent stands in for one."""
        last_heard_at = self._processes[name].peer.heard_at
        for other, process in self._processes.items():
            is_newer = other != name and process.first_heard_at > last_heard_at
            if is_newer and host_of(other) == host_of(name) and not process.has_replaced_one:
                process.has_replaced_one = True
                return True
        return False

    def _exists_here(self, name: str) -> bool:
        host, _, rest = name.partition(":")
        pid = rest.partition(":")[0]
        return host == host_of(self._peers.name) and pid.isdigit() and psutil.pid_exists(int(pid))
