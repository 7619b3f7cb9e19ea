"""CSV, a row at a time."""

import csv
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, islice

from forecasts.spreadsheets.cells import Cell, defuse

_LINES_PER_CHUNK = 500


class _Echo:
    def write(self, line: str) -> str:
        return line


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[str]:
    """Lines that end in CRLF, for a program to read. None is empty, and times are ISO 8601."""
    writer = csv.writer(_Echo())
    for row in chain([header], rows):
        yield writer.writerow([_text(cell) for cell in row])


def csv_chunks(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    """A file for Excel, which reads it as CP932 unless it starts with a byte-order mark."""
    yield BOM_UTF8
    lines = csv_lines(header, rows)
    while chunk := "".join(islice(lines, _LINES_PER_CHUNK)):
        yield chunk.encode(errors="replace")


def _text(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return cell.isoformat() if isinstance(cell, date) else defuse(str(cell))
