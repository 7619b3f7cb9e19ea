"""What admins have configured, held in memory and on disk so that alerting needs no database."""

import asyncio
import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import orjson
from django.db import DatabaseError, InterfaceError, connection, transaction
from django.db.models import Model

logger = logging.getLogger(__name__)
T = TypeVar("T")

POLL_S = 0.4
#: However many callers want to catch up, the database is asked no more often than this.
MIN_POLL_S = 0.05
CATCH_UP_LIMIT_S = 1.5
START_LIMIT_S = 5


@dataclass(frozen=True)
class Section(Generic[T]):
    """One part of the configuration. A snapshot outlives an upgrade, so `build` takes old forms too."""

    name: str
    #: It is loaded again whenever a row of one of these changes. They should be small tables.
    models: Sequence[type[Model]]
    #: From the database to what JSON can hold. Runs in a thread.
    load: Callable[[], Any]
    #: From that JSON to what is used. Runs in a thread.
    build: Callable[[Any], T]
    #: Runs on the event loop, so it is quick.
    apply: Callable[[T], None]


class Configuration:
    def __init__(self, folder: Path) -> None:
        #: Why the database could not be read at the last try; None when it could.
        self.error: str | None = None
        #: The sections that have been applied, from the database or from disk.
        self.loaded: set[str] = set()
        self._folder = folder
        self._sections: list[Section[Any]] = []
        self._watchers: list[tuple[Sequence[type[Model]], Callable[[], object]]] = []
        self._fingerprints: dict[object, list[str]] = {}
        self._contents: dict[str, bytes] = {}
        self._unsaved: set[str] = set()
        self._wake = threading.Event()
        self._waiting: list[asyncio.Future[None]] = []

    def follow(self, section: Section[Any]) -> None:
        self._sections.append(section)

    def on_change(self, models: Sequence[type[Model]], changed: Callable[[], object]) -> None:
        """Call back, on the event loop, when a row of one of these changes."""
        self._watchers.append((models, changed))

    async def start(self) -> None:
        """Returns with the database's configuration applied, or failing that the snapshot's."""
        self._loop = asyncio.get_running_loop()
        await asyncio.to_thread(self._read_snapshots)
        # A daemon, since a query to a hung database cannot be interrupted.
        threading.Thread(target=self._poll_for_ever, name="configuration", daemon=True).start()
        await self.catch_up(CATCH_UP_LIMIT_S if self.loaded else START_LIMIT_S)

    async def catch_up(self, limit_s: float = CATCH_UP_LIMIT_S) -> None:
        """Wait, briefly, until every change committed before this call is applied."""
        polled: asyncio.Future[None] = asyncio.Future()
        self._waiting.append(polled)
        self._wake.set()
        if self.error is None:
            await asyncio.wait([polled], timeout=limit_s)

    def _read_snapshots(self) -> None:
        for section in self._sections:
            try:
                self._offer(section, (self._folder / f"{section.name}.json").read_bytes())
            except FileNotFoundError:
                pass
            except Exception:
                logger.exception("The snapshot of %s cannot be read", section.name)

    def _poll_for_ever(self) -> None:
        while not self._loop.is_closed():
            self._wake.clear()
            answered = len(self._waiting)
            try:
                self._poll()
                error = None
            except Exception as failure:
                error = str(failure).partition("\n")[0] or repr(failure)
                if self.error is None:
                    expected = isinstance(failure, DatabaseError | InterfaceError)
                    logger.error("The configuration cannot be refreshed: %s", error, exc_info=not expected)
                with suppress(DatabaseError, InterfaceError):
                    connection.close()
            if self.error and not error:
                logger.info("The configuration is being refreshed again")
            self.error = error
            self._save_snapshots()
            waiting = [self._waiting.pop(0) for _ in range(answered)]
            self._loop.call_soon_threadsafe(_resolve, waiting)
            time.sleep(MIN_POLL_S)
            self._wake.wait(POLL_S - MIN_POLL_S)

    def _poll(self) -> None:
        followed = [section.models for section in self._sections] + [models for models, _ in self._watchers]
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SET LOCAL lock_timeout = '1s'")
            tables = _fingerprints({model for models in followed for model in models})
            loaded = [
                (section, fingerprint, orjson.dumps(section.load()))
                for section in self._sections
                if (fingerprint := [tables[m] for m in section.models])
                != self._fingerprints.get(section.name)
            ]
        for section, fingerprint, content in loaded:
            if content != self._contents.get(section.name):
                self._offer(section, content)
                self._unsaved.add(section.name)
            self._fingerprints[section.name] = fingerprint
        for models, changed in self._watchers:
            if (fingerprint := [tables[model] for model in models]) != self._fingerprints.get(changed):
                self._fingerprints[changed] = fingerprint
                self._loop.call_soon_threadsafe(changed)

    def _offer(self, section: Section[Any], content: bytes) -> None:
        built = section.build(orjson.loads(content))
        self._contents[section.name] = content
        self._loop.call_soon_threadsafe(partial(self._apply, section, built))

    def _apply(self, section: Section[T], built: T) -> None:
        section.apply(built)
        self.loaded.add(section.name)

    def _save_snapshots(self) -> None:
        """What a full disk refuses is tried again at the next poll."""
        for name in list(self._unsaved):
            with suppress(OSError):
                _replace_file(self._folder / f"{name}.json", self._contents[name])
                self._unsaved.remove(name)


def _fingerprints(models: set[type[Model]]) -> dict[type[Model], str]:
    """A row's xmin changes with every write, so this sees bulk updates and plain SQL too."""
    ordered = list(models)
    queries = (
        f"(SELECT count(*) || ':' || coalesce(sum(hashtext(xmin::text)), 0) FROM {model._meta.db_table})"
        for model in ordered
    )
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(queries)}")
        return dict(zip(ordered, cursor.fetchone(), strict=True))


def _resolve(futures: list[asyncio.Future[None]]) -> None:
    for future in futures:
        future.set_result(None)


def _replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
