"""How much of each segment was acknowledged, which a segment that is cut short or gone cannot say.

A mark is an empty file in a folder beside the journal. It says everything by its name, so that it can be
changed on a full disk. It is not synced: after a power cut it may say too little, but never too much.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_NAME = re.compile(r"(.+\.journal)\.([0-9]{1,18})\.([0-9]{1,9})")


class Mark(NamedTuple):
    #: The bytes that were on disk when the last write was acknowledged.
    length: int = 0
    #: The entries that the disk has refused since. They are lost if their process ends.
    unwritten: int = 0


def marks_folder(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}-marks")


def read_marks(journal: Path) -> dict[Path, Mark]:
    """By segment. One from the first release has none."""
    try:
        names = [path.name for path in marks_folder(journal).iterdir()]
    except FileNotFoundError:
        return {}
    found = filter(None, map(_NAME.fullmatch, names))
    return dict(sorted((journal / each[1], Mark(int(each[2]), int(each[3]))) for each in found))


def move_mark(segment: Path, old: Mark, new: Mark) -> None:
    try:
        _path(segment, old).rename(_path(segment, new))
    except FileNotFoundError:
        marks_folder(segment.parent).mkdir(mode=0o700, exist_ok=True)
        _path(segment, new).touch(0o600)


def remove_mark(segment: Path, mark: Mark) -> None:
    with suppress(FileNotFoundError):
        _path(segment, mark).unlink()


def _path(segment: Path, mark: Mark) -> Path:
    return marks_folder(segment.parent) / f"{segment.name}.{mark.length}.{mark.unwritten}"
