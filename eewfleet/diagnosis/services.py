"""Checks of what stands behind a server process. It alerts without any of them."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings

from eewfleet.archive.watch import Fault, HistoryWatch
from eewfleet.server.node import Node
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from receivers.runtime.peers import Origin, host_of
from receivers.runtime.replicas import Replica

CONNECTING_S = 5
WORKER_SILENT_S = 25
BEHIND_S = 30
#: A query or a write that takes this long is taken to hang.
HUNG_S = 10
LOW_DISK_BYTES = 500 * 2**20

SIGN_OF_LIFE = "worker.alive"


def _check(kind: str, well: tuple[str, str], fault: tuple[str, str] | None) -> Check:
    return Check(kind, "", Level.DEGRADED if fault else Level.OK, Text(*(fault or well)))


def _checks(kind: str, well: tuple[str, str], faults: Iterable[Fault]) -> list[Check]:
    """Each fault has a subject of its own, so that one that lasts does not hide the next."""
    found = [Check(kind, subject, Level.DEGRADED, Text(ja, en)) for subject, ja, en in faults]
    return found or [_check(kind, well, None)]


def missing_servers(origins: Collection[str], processes: Collection[str]) -> int:
    """Machines are counted too, since a second process here must not hide the loss of the other machine."""
    machines = {host_of(name) for name in processes}
    return max(len(origins) - len(processes), len({urlsplit(o).hostname for o in origins}) - len(machines))


class Services:
    def __init__(self, node: Node) -> None:
        #: How many journal records the worker has had to set aside.
        self.unarchived = 0
        self._node = node
        self._started_at = self._worker_heard_at = self._node.clock.monotonic()
        Replica(node.peers, SIGN_OF_LIFE, None, self._hear_worker)

    def checks(self) -> Iterator[Check]:
        # Nothing is called well before it has been heard, nor at fault before it has had time.
        if (unread := self._database()) or self._node.configuration.has_tried:
            yield _check("database", ("PostgreSQL は応答しています。", "PostgreSQL answers."), unread)
        if self._node.peers.connected or not self._is_starting():
            yield _check("redis", ("Redis は応答しています。", "Redis answers."), self._redis())
        if (silent := self._celery()) or self._worker_heard_at > self._started_at:
            yield _check("celery", ("Celery は動いています。", "Celery is running."), silent)
        if (faults := list(self._journal())) or self._has_read_history():
            yield from _checks(
                "journal", ("履歴は遅れなく保存されています。", "The history is up to date."), faults
            )
        yield from _checks("disk", ("ディスクに空きがあります。", "The disk has room."), self._disk())
        if settings.SERVERS:
            yield _check(
                "servers",
                ("設定した台数のサーバーが応答しています。", "As many servers answer as are listed."),
                self._servers(),
            )

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._node.data_dir).free

    def _hear_worker(self, content: None, origin: Origin) -> None:
        self._worker_heard_at = self._node.clock.monotonic()

    def _is_starting(self) -> bool:
        return self._node.clock.monotonic() - self._started_at < CONNECTING_S

    def _database(self) -> tuple[str, str] | None:
        if self._node.configuration.waiting_s > HUNG_S:
            return (
                "PostgreSQL が応答しません。最後に読んだ設定で報知を続けます。",
                "PostgreSQL does not answer. Alerts go on under the last settings.",
            )
        if self._node.configuration.error is None:
            return None
        return (
            "PostgreSQL から設定を読めません。最後に読んだ設定で報知を続けます。原因はログにあります。",
            "PostgreSQL cannot be read. Alerts go on under the last settings; the log has the cause.",
        )

    def _redis(self) -> tuple[str, str] | None:
        if self._node.peers.connected:
            return None
        return (
            "Redis に接続できません。報知は続きますが、他のマシンとの連携と履歴の保存は止まります。",
            "Redis is out of reach. Alerts go on, but other machines are cut off and the history waits.",
        )

    def _celery(self) -> tuple[str, str] | None:
        if self._node.clock.monotonic() - self._worker_heard_at < WORKER_SILENT_S:
            return None
        return (
            "Celery のワーカーか beat が動いていません。報知は続きますが、履歴と観測との照合が遅れます。",
            "Celery's worker or beat is not running. Alerts go on, but the history and comparisons wait.",
        )

    def _has_read_history(self) -> bool:
        watch = self._node.parts.get(HistoryWatch)
        return not self._node.shipper.is_starting and not (watch and watch.faults is None)

    def _journal(self) -> Iterator[Fault]:
        journal, shipper = self._node.journal, self._node.shipper
        watch = self._node.parts.get(HistoryWatch)
        yield from (noted := (watch and watch.faults) or [])
        if journal.unnoted:
            yield (
                "lost",
                f"ディスクに書けない間に {journal.unnoted} 件の記録を失いました。",
                f"{journal.unnoted} records were lost while the disk could not be written.",
            )
        elif shipper.has_gap and not noted:
            yield "lost", "ジャーナルの記録の一部が失われました。", "Some of the journal's records were lost."
        if shipper.error or shipper.behind_s > BEHIND_S:
            yield (
                "",
                "履歴の保存が遅れています。記録はディスクにあり、復旧すると自動で追いつきます。",
                "The history is behind. The records are on disk, and it catches up by itself.",
            )
        if self.unarchived:
            yield (
                "set aside",
                f"{self.unarchived} 件の記録を履歴に取り込めず、別に保管しています。"
                "ログで原因を確かめて直し、retry_records を実行してください。",
                f"{self.unarchived} records could not be archived and are kept aside. "
                "Put right the cause that the log names, and run retry_records.",
            )

    def _disk(self) -> Iterator[Fault]:
        journal = self._node.journal
        if error := journal.error or (journal.waiting_s > HUNG_S and "no answer"):
            yield (
                "unwritable",
                f"ディスクに書けません（{error}）。報知は続きますが、記録はメモリにしかありません。",
                f"The disk cannot be written ({error}). Alerts go on, but their records are only in memory.",
            )
        # A disk that is gone has no size, which must not take the other checks with it.
        with suppress(OSError):
            if self.free_bytes() < LOW_DISK_BYTES:
                megabytes = LOW_DISK_BYTES // 2**20
                yield (
                    "",
                    f"ディスクの空きが {megabytes} MB を切りました。",
                    f"The disk has less than {megabytes} MB free.",
                )

    def _servers(self) -> tuple[str, str] | None:
        missing = missing_servers(settings.SERVERS, {self._node.name, *self._node.peers.others()})
        if missing <= 0 or self._is_starting():
            return None
        return (
            f"{missing} 台のサーバーから応答がありません。",
            f"{missing} of the other servers cannot be heard.",
        )
