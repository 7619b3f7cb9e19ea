"""Where the archived years are, and which they are."""

import hashlib
import os
from pathlib import Path

from django.conf import settings

from eewfleet.models import Seal


def year_folder() -> Path:
    named = os.environ.get("EEWFLEET_ARCHIVE")
    return Path(named).expanduser().resolve() if named else settings.DATA_DIR / "archive"


def year_file(archived: Seal) -> Path:
    return year_folder() / Path(archived.subject).name


def years_away() -> dict[int | None, list[Seal]]:
    """The seals of the files that hold each year. Rows that came late make a further file."""
    away: dict[int | None, list[Seal]] = {}
    for move in Seal.objects.exclude(kind=Seal.ROWS).order_by("number"):
        if move.kind == Seal.ARCHIVED:
            away.setdefault(move.year, []).append(move)
        else:
            away.pop(move.year, None)
    return away


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_problem(archived: Seal) -> str | None:
    path = year_file(archived)
    try:
        if file_digest(path) != archived.digest:
            return f"{path}, which holds {archived.year}, is not the file that was written"
    except OSError as error:
        return f"{path}, which holds {archived.year}, cannot be read: {error.strerror}"
    return None
