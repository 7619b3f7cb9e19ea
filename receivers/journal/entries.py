"""What goes into the journal."""

from typing import Any, ClassVar

import msgspec

_TYPES: dict[str, type["Entry"]] = {}


class Entry(msgspec.Struct):
    """Something that happened in a server process and belongs in the history.

    A journal outlives an upgrade, so a kind keeps its name, and a field added later needs a default.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _TYPES[cls.kind] = cls

    def archive(self) -> None:
        """Write the entry to the database. Called once, by the Celery worker, in a transaction."""
        raise NotImplementedError

    def archive_after(self) -> float:
        """The earliest time to archive it."""
        return 0.0


class Record(msgspec.Struct, array_like=True):
    """An entry as it lies in the journal: its kind can be told without reading it."""

    kind: str
    archive_after: float
    content: bytes

    @classmethod
    def of(cls, entry: Entry) -> "Record":
        return cls(entry.kind, entry.archive_after(), msgspec.msgpack.encode(entry))

    def entry(self) -> Entry:
        if self.kind not in _TYPES:
            raise LookupError(f"no journal entry is of the kind {self.kind!r}")
        return msgspec.msgpack.decode(self.content, type=_TYPES[self.kind])

    def archive(self) -> None:
        self.entry().archive()
