"""What admins have configured, held in memory and on disk so that alerting needs no database."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, Generic, TypeVar

import orjson
from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.db.models import Model

from receivers.runtime.checks import Check, Level
from receivers.runtime.files import digest_file, read_checked, write_checked
from receivers.runtime.keyring import Keyring
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)
T = TypeVar("T")

POLL_S = 0.4
#: However many callers want to catch up, the database is asked no more often than this.
MIN_POLL_S = 0.05
CATCH_UP_LIMIT_S = 10
#: A start waits less for the database when it has a snapshot to alert from.
START_LIMIT_S = 2
#: A change that a lock or a slow query has kept out of force for so long is a fault.
CHANGE_LIMIT_S = 30
SAVE_LIMIT_S = 2
_UNREAD = Text("設定の一部を読み込めません。", "Some of the settings cannot be read. ")
_IMPATIENT = "SET LOCAL lock_timeout = '200ms'"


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
    #: How grave it is at worst to be without it. DEGRADED for one that alerts go out without.
    level: Level = Level.UNABLE


@dataclass
class _Follower:
    models: Sequence[type[Model]]
    refresh: Callable[[], object]
    name: str = ""
    #: The latest fingerprint of each of its tables that has been seen.
    tables: dict[type[Model], str] = field(default_factory=dict)
    is_due: bool = True
    #: When a change was seen that it has not taken yet.
    changed_at: float = inf

    def see(self, tables: dict[type[Model], str]) -> None:
        for model in tables.keys() & self.models:
            if self.tables.setdefault(model, tables[model]) != tables[model]:
                self.tables[model], self.is_due = tables[model], True
                self.changed_at = min(self.changed_at, time.monotonic())


class Configuration:
    def __init__(self, folder: Path) -> None:
        #: Why the database could not be read at the last try; None when it could.
        self.error: str | None = None
        #: The sections that have been applied, from the database or from disk.
        self.loaded: set[str] = set()
        #: Whether any try has ended yet, either way.
        self.has_tried = False
        self._trying_since: float | None = None
        self._folder = folder
        self._sections: list[Section[Any]] = []
        self._followers: list[_Follower] = []
        self._contents: dict[str, bytes] = {}
        #: What has come from the database, and has not been found in its snapshot since.
        self._unsaved: dict[str, bytes] = {}
        self._saving = threading.Thread()
        #: In force from a snapshot that does not match its digest: better than nothing, and not trusted.
        self._damaged: set[str] = set()
        self._outdated: set[str] = set()
        self._wake = threading.Event()
        self._next_poll: asyncio.Future[None] | None = None
        self._handing_over = threading.Lock()

    @property
    def waiting_s(self) -> float:
        """How long the try that is under way has taken. A database that hangs gives no error."""
        since = self._trying_since
        return 0.0 if since is None else time.monotonic() - since

    def follow(self, section: Section[Any]) -> None:
        self._sections.append(section)
        self._followers.append(_Follower(section.models, partial(self._reload, section), section.name))

    def on_change(self, models: Sequence[type[Model]], changed: Callable[[], object]) -> None:
        """Call back, on the event loop, when a row of one of these changes."""
        self._followers.append(_Follower(models, lambda: self._loop.call_soon_threadsafe(changed)))

    def keyring(self, *names: str) -> Keyring[Any]:
        """One that refuses no token for good while one of these sections is at fault."""
        return Keyring(
            self.catch_up, lambda: all(self._is_read(name) and not self._is_outdated(name) for name in names)
        )

    def checks(self) -> Iterator[Check]:
        for section in self._sections:
            if not self._is_read(name := section.name):
                level = section.level
                cause = Text(
                    f"{name} は PostgreSQL からも snapshot/ からも読めません。ログを確認してください。",
                    f"Neither PostgreSQL nor snapshot/ has given {name}; see the log.",
                )
            elif self._is_outdated(name):
                level = min(section.level, Level.UNRELIABLE)
                cause = Text(
                    f"{name} の変更を反映できず、以前の内容のままです。原因はログにあります。",
                    f"A change to {name} cannot be put in force; the log has the cause.",
                )
            else:
                continue
            yield Check("settings", name, level, _UNREAD + cause)

    async def start(self) -> None:
        """Returns with the database's configuration applied, or failing that the snapshot's."""
        self._loop = asyncio.get_running_loop()
        await asyncio.to_thread(self._read_snapshots)
        # A daemon, since a query to a hung database cannot be interrupted.
        threading.Thread(target=self._poll_for_ever, name="configuration", daemon=True).start()
        await self.catch_up(START_LIMIT_S if self.loaded else CATCH_UP_LIMIT_S)

    async def catch_up(self, limit_s: float = CATCH_UP_LIMIT_S) -> None:
        """Wait, briefly, until every change committed before this call is applied."""
        with self._handing_over:
            # Shared, so that a flood of wrong tokens costs no memory while the database hangs.
            polled = self._next_poll = self._next_poll or asyncio.Future()
        self._wake.set()
        await asyncio.wait([polled], timeout=limit_s)

    def _is_read(self, name: str) -> bool:
        return name in self.loaded and name not in self._damaged

    def _is_outdated(self, name: str) -> bool:
        limit = time.monotonic() - CHANGE_LIMIT_S
        is_late = any(each.name == name and each.changed_at < limit for each in self._followers)
        return is_late or name in self._outdated

    def _read_snapshots(self) -> None:
        for section in self._sections:
            path = self._folder / f"{section.name}.json"
            try:
                content, is_sound = read_checked(path)
                if not is_sound:
                    logger.error("The snapshot of %s does not match its digest", section.name)
                    self._damaged.add(section.name)
                self._offer(section, content)
            except FileNotFoundError:
                pass
            except Exception:
                logger.exception("The snapshot of %s cannot be read", section.name)

    def _poll_for_ever(self) -> None:
        while not self._loop.is_closed():
            self._wake.clear()
            with self._handing_over:
                polled, self._next_poll = self._next_poll, None
            self._trying_since = time.monotonic()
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
            self.error, self.has_tried, self._trying_since = error, True, None
            if self._unsaved and not self._saving.is_alive():
                # A disk that hangs must not keep changes out of force.
                self._saving = threading.Thread(target=self._save_snapshots, name="snapshots", daemon=True)
                self._saving.start()
                self._saving.join(SAVE_LIMIT_S)
            if polled:
                self._loop.call_soon_threadsafe(polled.set_result, None)
            time.sleep(MIN_POLL_S)
            self._wake.wait(POLL_S - MIN_POLL_S)

    def _poll(self) -> None:
        """A locked table, or a part that fails, holds up only the sections that it belongs to."""
        connection.ensure_connection()
        models = {model for follower in self._followers for model in follower.models}
        failures: list[Exception] = []
        # Taken first: a change during a load is then seen at the next poll.
        try:
            tables = _fingerprints(models)
        except DatabaseError:
            tables = {}
            for model in models:
                try:
                    tables |= _fingerprints({model})
                except DatabaseError as failure:
                    failures.append(failure)
        for follower in self._followers:
            follower.see(tables)
        for follower in self._followers:
            if follower.is_due and all(model in tables for model in follower.models):
                try:
                    follower.refresh()
                    follower.is_due, follower.changed_at = False, inf
                except Exception as failure:
                    failures.append(failure)
        if failures:
            raise failures[0]

    def _reload(self, section: Section[Any]) -> None:
        name = section.name
        try:
            with transaction.atomic(), connection.cursor() as cursor:
                cursor.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; {_IMPATIENT}")
                content = orjson.dumps(section.load())
            if content != self._contents.get(name):
                self._offer(section, content)
        except (OperationalError, InterfaceError):
            # An outage or a lock, which may pass.
            raise
        except Exception:
            self._outdated.add(name)
            raise
        self._outdated.discard(name)
        self._damaged.discard(name)
        self._unsaved[name] = content

    def _offer(self, section: Section[Any], content: bytes) -> None:
        """Waits for the event loop, so that what cannot be applied is tried again and is not saved."""
        built = section.build(orjson.loads(content))

        async def apply() -> None:
            section.apply(built)
            self.loaded.add(section.name)

        # It may be applied by half, so whatever comes next is news.
        self._contents.pop(section.name, None)
        asyncio.run_coroutine_threadsafe(apply(), self._loop).result()
        self._contents[section.name] = content

    def _save_snapshots(self) -> None:
        """Each is read back at the next poll, since the disk may be full or a sibling may write too."""
        for name, content in list(self._unsaved.items()):
            path, found = self._folder / f"{name}.json", None
            with suppress(OSError):
                found = read_checked(path)
            if found != (content, True) or not digest_file(path).exists():
                with suppress(OSError):
                    write_checked(path, content)
            elif self._unsaved[name] is content:
                del self._unsaved[name]


def _fingerprints(models: set[type[Model]]) -> dict[type[Model], str]:
    """A row's xmin changes with every write, so this sees bulk updates and plain SQL too."""
    if not (ordered := list(models)):
        return {}
    queries = (
        f"(SELECT count(*) || ':' || coalesce(sum(hashtext(xmin::text)), 0) FROM {model._meta.db_table})"
        for model in ordered
    )
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(_IMPATIENT)
        cursor.execute(f"SELECT {', '.join(queries)}")
        return dict(zip(ordered, cursor.fetchone(), strict=True))
