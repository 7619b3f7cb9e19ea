"""The facts on this machine's disk, shared by its server processes, for when no database answers."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import msgspec

from alerts.console.facts import Fact

_SCHEMA = """CREATE TABLE IF NOT EXISTS facts (
    id INTEGER PRIMARY KEY AUTOINCREMENT, code, kind, mode, event_id, changed_at, content,
    UNIQUE (code, kind, mode, event_id)
)"""
_SAME = "code = ?1 AND kind = ?2 AND mode = ?3 AND event_id = ?4"
_SAVE = f"""INSERT OR REPLACE INTO facts (code, kind, mode, event_id, changed_at, content)
    SELECT ?1, ?2, ?3, ?4, ?5, ?6 WHERE NOT EXISTS (SELECT 1 FROM facts WHERE {_SAME} AND changed_at >= ?5)"""
_FORGET = f"DELETE FROM facts WHERE {_SAME} AND changed_at <= ?5"
_decoder: msgspec.msgpack.Decoder[Fact] = msgspec.msgpack.Decoder(Fact)


class FactFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._read_up_to = 0

    def exchange(self, new: Sequence[Fact], forgotten: Sequence[Fact]) -> list[Fact]:
        """Write ours, and return what others have written since the last call. It blocks."""
        if not self._path.exists():
            self._read_up_to = 0
            if not new:
                return []
        try:
            with closing(sqlite3.connect(self._path)) as file, file:
                return self._exchange(file, new, forgotten)
        except (sqlite3.DatabaseError, msgspec.DecodeError) as error:
            if not isinstance(error, sqlite3.OperationalError):
                # Damaged, as opposed to locked or full: it would never work again.
                self._path.unlink(missing_ok=True)
            raise OSError(f"{self._path}: {error}") from error

    def _exchange(
        self, file: sqlite3.Connection, new: Sequence[Fact], forgotten: Sequence[Fact]
    ) -> list[Fact]:
        file.execute(_SCHEMA)
        file.execute("BEGIN IMMEDIATE" if new or forgotten else "BEGIN")
        rows = file.execute("SELECT content FROM facts WHERE id > ?", [self._read_up_to])
        theirs = [_decoder.decode(content) for (content,) in rows]
        if new or forgotten:
            file.executemany(_SAVE, ((f.code, *f.key, f.changed_at, msgspec.msgpack.encode(f)) for f in new))
            file.executemany(_FORGET, ((f.code, *f.key, f.changed_at) for f in forgotten))
        [last] = file.execute("SELECT coalesce(max(id), 0) FROM facts").fetchone()
        file.commit()
        self._read_up_to = last
        return theirs
