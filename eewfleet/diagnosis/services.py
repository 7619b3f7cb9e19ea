"""Checks of what stands behind a server process. It alerts without any of them."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings

from eewfleet.archive.watch import HistoryWatch
from receivers.journal.shipper import Shipper
from receivers.journal.writer import Journal
from receivers.models import RecoveredRecord, UnarchivedRecord
from receivers.runtime.checks import Check, Level
from receivers.runtime.configuration import Configuration, Section
from receivers.runtime.language import Text
from receivers.runtime.peers import Peers, host_of
from receivers.runtime.replicas import Replica

CONNECTING_S = 5
WORKER_SILENT_S = 25
BEHIND_S = 30
#: A query or a write that takes this long is taken to hang.
HUNG_S = 10
LOW_DISK_MB = 500

SIGN_OF_LIFE = "worker.alive"

_DATABASE_HANGS = Text(
    "PostgreSQL が応答しません。最後に読んだ設定で報知を続けます。",
    "PostgreSQL does not answer. Alerts go on under the last settings.",
)
_DATABASE_FAILS = Text(
    "PostgreSQL から設定を読めません。最後に読んだ設定で報知を続けます。原因はログにあります。",
    "PostgreSQL cannot be read. Alerts go on under the last settings; the log has the cause.",
)
_NO_REDIS = Text(
    "Redis に接続できません。報知は続きますが、他のマシンとの連携と履歴の保存は止まります。",
    "Redis is out of reach. Alerts go on, but other machines are cut off and the history waits.",
)
_NO_SOCKETS = Text(
    "データフォルダーの peers/ を使えません。Redis が止まると、このマシンのプロセスは連携できません。"
    "原因はログにあります。",
    "peers/ in the data folder cannot be used, so this machine's processes depend on Redis. See the log.",
)
_NO_CELERY = Text(
    "Celery のワーカーか beat が動いていません。報知は続きますが、履歴と観測との照合が遅れます。",
    "Celery's worker or beat is not running. Alerts go on, but the history and comparisons wait.",
)
_BEHIND = Text(
    "履歴の保存が遅れています。記録はディスクにあり、復旧すると自動で追いつきます。",
    "The history is behind. The records are on disk, and it catches up by itself.",
)


def _fault(kind: str, text: Text, subject: str = "") -> Check:
    """Each fault of a kind has a subject of its own, so that one that lasts does not hide the next."""
    return Check(kind, subject, Level.DEGRADED, text)


def _well(kind: str, text: Text) -> Check:
    return Check(kind, "", Level.OK, text)


def missing_servers(origins: Collection[str], processes: Collection[str]) -> int:
    """Machines are counted too, since a second process here must not hide the loss of the other machine."""
    machines = {host_of(name) for name in processes}
    return max(len(origins) - len(processes), len({urlsplit(o).hostname for o in origins}) - len(machines))


class ServiceChecks:
    """Nothing is called well before it has been heard, nor at fault before it has had time."""

    def __init__(self, configuration: Configuration, peers: Peers) -> None:
        self._configuration, self._peers = configuration, peers
        self._started_at = self._worker_heard_at = peers.clock.monotonic()
        Replica(peers, SIGN_OF_LIFE, None, self._hear_worker)

    def checks(self) -> Iterator[Check]:
        configuration, peers, now = self._configuration, self._peers, self._peers.clock.monotonic()
        has_had_time = now - self._started_at >= CONNECTING_S
        if configuration.waiting_s > HUNG_S:
            yield _fault("database", _DATABASE_HANGS)
        elif configuration.error is not None:
            yield _fault("database", _DATABASE_FAILS)
        elif configuration.has_tried:
            yield _well("database", Text("PostgreSQL は応答しています。", "PostgreSQL answers."))

        if peers.connected:
            yield _well("redis", Text("Redis は応答しています。", "Redis answers."))
        elif has_had_time:
            yield _fault("redis", _NO_REDIS)
        if not peers.is_linked_locally:
            yield _fault("disk", _NO_SOCKETS, "peers/")

        if now - self._worker_heard_at >= WORKER_SILENT_S:
            yield _fault("celery", _NO_CELERY)
        elif self._worker_heard_at > self._started_at:
            yield _well("celery", Text("Celery は動いています。", "Celery is running."))

        if has_had_time and (lost := missing_servers(settings.SERVERS, {peers.name, *peers.others()})) > 0:
            text = Text(
                f"{lost} 台のサーバーから応答がありません。", f"{lost} of the other servers cannot be heard."
            )
            yield _fault("servers", text)
        elif settings.SERVERS:
            text = Text("設定した台数のサーバーが応答しています。", "As many servers answer as are listed.")
            yield _well("servers", text)

    def _hear_worker(self, *message: object) -> None:
        self._worker_heard_at = self._peers.clock.monotonic()


class StorageChecks:
    def __init__(self, journal: Journal, shipper: Shipper, history: HistoryWatch) -> None:
        #: How many journal records the worker has had to set aside.
        self.unarchived = 0
        self._journal, self._shipper, self._history = journal, shipper, history

    def section(self) -> Section[int]:
        def apply(count: int) -> None:
            self.unarchived = count

        tables = UnarchivedRecord, RecoveredRecord
        return Section("unarchived", tables, UnarchivedRecord.waiting().count, int, apply, Level.DEGRADED)

    def checks(self) -> Iterator[Check]:
        yield from (faults := list(self._history_faults()))
        if not (faults or self._shipper.is_starting or self._history.faults is None):
            yield _well("journal", Text("履歴は遅れなく保存されています。", "The history is up to date."))
        has_room = _well("disk", Text("ディスクに空きがあります。", "The disk has room."))
        yield from list(self._disk_faults()) or [has_room]

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._journal.folder.parent).free

    def _history_faults(self) -> Iterator[Check]:
        noted = self._history.faults or {}
        yield from (_fault("journal", text, subject) for subject, text in noted.items())
        if lost := self._journal.unnoted:
            text = Text(
                f"ディスクに書けない間に {lost} 件の記録を失いました。",
                f"{lost} records were lost while the disk could not be written.",
            )
            yield _fault("journal", text, "lost")
        elif self._shipper.has_gap and not noted:
            text = Text("ジャーナルの記録の一部が失われました。", "Some of the journal's records were lost.")
            yield _fault("journal", text, "lost")
        if self._shipper.error or self._shipper.behind_s > BEHIND_S:
            yield _fault("journal", _BEHIND)
        if self.unarchived:
            text = Text(
                f"{self.unarchived} 件の記録を履歴に取り込めず、別に保管しています。"
                "ログで原因を確かめて直し、retry_records を実行してください。",
                f"{self.unarchived} records could not be archived and are kept aside. "
                "Put right the cause that the log names, and run retry_records.",
            )
            yield _fault("journal", text, "set aside")

    def _disk_faults(self) -> Iterator[Check]:
        if error := self._journal.error or (self._journal.waiting_s > HUNG_S and "no answer"):
            text = Text(
                f"ディスクに書けません（{error}）。報知は続きますが、記録はメモリにしかありません。",
                f"The disk cannot be written ({error}). Alerts go on, but their records are only in memory.",
            )
            yield _fault("disk", text, "unwritable")
        # A disk that is gone has no size, which must not take the other checks with it.
        with suppress(OSError):
            if self.free_bytes() < LOW_DISK_MB * 2**20:
                text = Text(
                    f"ディスクの空きが {LOW_DISK_MB} MB を切りました。",
                    f"The disk has less than {LOW_DISK_MB} MB free.",
                )
                yield _fault("disk", text)
