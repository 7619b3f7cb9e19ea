"""Each site's last few alerts and answers, alike in every server process and kept across restarts."""

import asyncio
import logging
import secrets
import sqlite3
from collections.abc import Callable
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from alerts.console.identity import KIOSK
from alerts.displays.hub import DisplayHub
from alerts.displays.pacing import in_slices
from alerts.models import Answer, Handling
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from receivers.runtime.files import write_checked
from receivers.runtime.peers import Peers
from receivers.runtime.replicas import Replica
from receivers.runtime.state_file import StateFile

logger = logging.getLogger(__name__)

#: Of each kind and mode, a site keeps so many.
KEPT = 3


class _Record(msgspec.Struct, array_like=True, frozen=True, gc=False, tag=True):
    """They lie on disk across upgrades, so a class keeps its name and a new field needs a default."""

    code: str
    mode: str
    event_id: str
    #: Of two records of one kind about one event, the later stands.
    changed_at: float


class Alerted(_Record, frozen=True):
    at: float
    name: str | None
    intensity: str | None
    cancelled: bool


class Answered(_Record, frozen=True):
    status: str
    note: str
    #: For people to read: the kiosk's name or the user's.
    by: str


class Handled(_Record, frozen=True):
    """Closes the calls for help, of this mode, that were made up to `changed_at`."""

    by: str


Record = Alerted | Answered | Handled
R = TypeVar("R", Alerted, Answered, Handled)
#: On disk and between processes they go site by site.
_Sites = list[list[Record]]
_decode = msgspec.msgpack.Decoder(_Sites).decode


class SiteRecords:
    """They come from the peers, from this machine's files and, once, from the history. Any may be out."""

    def __init__(self, hub: DisplayHub, peers: Peers, data_dir: Path) -> None:
        #: Told each record that is news.
        self.on_change: list[Callable[[Record], None]] = []
        self._heard: asyncio.Queue[_Sites] = asyncio.Queue()
        self.file = StateFile(data_dir / "answers" / "*.msgpack", hub.clock, self._encode, _decode)
        #: With no model to follow, it is loaded once.
        self.section = Section("answers", [], _load_history, _build, self._heard.put_nowait, Level.DEGRADED)
        self._hub = hub
        self._data_dir = data_dir
        self._by_site: dict[str, list[Record]] = {}
        #: Kept ready, so that saving or sending them all cannot hold up an alert.
        self._encoded: dict[str, msgspec.Raw] = {}
        self._replica: Replica[Any] = Replica(
            peers, "records", _Sites, lambda sites, _: self._heard.put_nowait(sites), self._whole
        )

    def of(self, code: str, kind: type[R]) -> list[R]:
        """The latest first."""
        return [record for record in self._by_site.get(code, ()) if isinstance(record, kind)]

    def latest(self, code: str, kind: type[R], mode: str, event_id: str | None = None) -> R | None:
        """Of this event, or else of any."""
        of_mode = (record for record in self.of(code, kind) if record.mode == mode)
        return next((record for record in of_mode if event_id in (None, record.event_id)), None)

    def add(self, record: Record) -> None:
        """One that every process finds out for itself. They may come twice, and in any order."""
        records = self._by_site.setdefault(record.code, [])
        alike = [other for other in records if type(other) is type(record) and other.mode == record.mode]
        replaced = [other for other in alike if other.event_id == record.event_id] or alike[KEPT - 1 :]
        if any(other.changed_at >= record.changed_at for other in replaced):
            return
        for other in replaced:
            records.remove(other)
        records.append(record)
        records.sort(key=lambda other: -other.changed_at)
        self._encoded[record.code] = msgspec.Raw(msgspec.msgpack.encode(records))
        self.file.changed()
        for listener in self.on_change:
            listener(record)

    def publish(self, record: Record) -> None:
        """One that only this process knows."""
        self.add(record)
        self._replica.publish([[record]])

    async def merge_heard(self) -> None:
        while True:
            await self._add_all(await self._heard.get())

    async def keep_saved(self) -> None:
        await self._add_all([await asyncio.to_thread(_take_over_sqlite, self._data_dir)])
        for sites in await self.file.load():
            await self._add_all(sites)
        await self.file.keep_saved()

    async def _add_all(self, sites: _Sites) -> None:
        async for some in in_slices(chain.from_iterable(sites), self._hub):
            for record in some:
                self.add(record)

    def _whole(self) -> list[msgspec.Raw]:
        return list(self._encoded.values())

    def _encode(self) -> bytes:
        return msgspec.msgpack.encode(self._whole())


def _take_over_sqlite(data_dir: Path) -> list[Record]:
    """The first release's file. It is removed only once its records are in a file of today's kind."""
    path, records = data_dir / "answers.sqlite3", []
    try:
        if path.exists():
            # Not made anew, if another process has just removed it.
            with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as file:
                for (content,) in file.execute("SELECT content FROM facts"):
                    records.append(msgspec.msgpack.decode(content, type=Record))
            copy = data_dir / "answers" / f"{secrets.token_hex(8)}.msgpack"
            write_checked(copy, msgspec.msgpack.encode([records]))
            path.unlink(missing_ok=True)
    except (sqlite3.Error, msgspec.DecodeError, OSError) as error:
        logger.error("The last events and answers in %s cannot be taken over: %s", path, error)
    return records


def _load_history() -> list[Any]:
    """Each site's latest answer and handling of each mode, for a machine that starts with an empty disk."""
    latest = ("site_id", "mode")
    subject = ("site__code", "mode", "event_id")
    answers = Answer.objects.order_by(*latest, "-answered_at").distinct(*latest)
    handlings = Handling.objects.order_by(*latest, "-handled_at").distinct(*latest)
    records: list[Record] = [
        Answered(code, mode, event_id, at.timestamp(), status, note, _person(author))
        for code, mode, event_id, at, status, note, author in answers.values_list(
            *subject, "answered_at", "status", "note", "author"
        )
    ]
    records += [
        Handled(code, mode, event_id, at.timestamp(), _person(author))
        for code, mode, event_id, at, author in handlings.values_list(*subject, "handled_at", "author")
    ]
    return msgspec.to_builtins(records)


def _build(content: list[Any]) -> _Sites:
    return [msgspec.convert(content, list[Record])]


def _person(author: str) -> str:
    return "" if author.startswith(KIOSK) else author.partition(":")[2]
