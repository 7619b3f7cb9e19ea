"""A quick look at a sheet's size, so that one past a limit is refused before its cells are read.

It counts only what is surely there. What it misses is refused by the reader, later.
"""

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import IO

from forecasts.spreadsheets import limits
from forecasts.spreadsheets.cells import BLANKS, unescape

_CHUNK_BYTES = 2**20
_PREFIX = re.compile(rb"<([\w.-]+:)(?:worksheet|sst)\b")
_ROW_NUMBER = re.compile(rb"<row\b[^>]*?\sr=[\"'](\d{1,9})")
_CELL = re.compile(rb"<c[\s/>]")
_SHARED = re.compile(rb"\st=[\"']s[\"']")
_VALUE = re.compile(rb"<[vt](?:\s[^<>]*)?>([^<]+)")
_READING = re.compile(rb"<rPh\b.*", re.DOTALL)
#: GR is the 200th column.
_TOO_WIDE = re.compile(rb"r=[\"'](?:G[S-Z]|[H-Z][A-Z]|[A-Z]{3})\d+[\"'][^<>]*>")


@dataclass
class Survey:
    #: The number of each row that holds something, until there are surely too many.
    numbers: list[int] = field(default_factory=list)
    #: The text in those of them that could be the header.
    top: list[Sequence[str]] = field(default_factory=list)

    def note(self, number: int, cells: Iterable[str]) -> bool:
        """Says whether to go on."""
        if len(self.top) < limits.HEADER_WITHIN_ROWS:
            self.top.append([cell.strip(BLANKS) for cell in cells])
        self.numbers.append(number)
        return len(self.numbers) <= limits.HEADER_WITHIN_ROWS + limits.MAX_ROWS


def survey_text(rows: Iterable[tuple[int, list[str]]]) -> Survey:
    survey = Survey()
    for number, cells in rows:
        if "".join(cells[limits.MAX_COLUMNS :]).strip(BLANKS):
            raise limits.too_many_columns(number)
        if "".join(cells).strip(BLANKS) and not survey.note(number, cells):
            break
    return survey


def survey_sheet(part: IO[bytes], strings: Sequence[bytes]) -> Survey:
    """Searches the XML without parsing it. The dimension that a sheet states is often untrue."""
    survey, number = Survey(), 0
    for row in elements(part, b"row"):
        stated = _ROW_NUMBER.match(row)
        number = int(stated[1]) if stated else number + 1
        if (beyond := _beyond_last_column(row)) and any(_texts(row, beyond, strings)):
            raise limits.too_many_columns(number)
        holds_something = any(text.strip(BLANKS) for text in _texts(row, 0, strings))
        if holds_something and not survey.note(number, _texts(row, 0, strings)):
            break
    return survey


def elements(part: IO[bytes], name: bytes) -> Iterator[bytes]:
    """The XML from each start tag of this name to the next, with no namespace prefix."""
    rest = part.read(_CHUNK_BYTES)
    prefix = found[1] if (found := _PREFIX.search(rest)) else b""
    start = re.compile(b"<" + re.escape(prefix) + name + rb"(?=[\s/>])")
    before_first = 1
    while rest:
        chunk = part.read(_CHUNK_BYTES) if len(rest) <= 8 * _CHUNK_BYTES else b""
        pieces = start.split(rest + chunk)
        rest = pieces.pop() if chunk else b""
        for piece in pieces[before_first:]:
            yield b"<" + name + (piece.replace(b"<" + prefix, b"<") if prefix else piece)
        before_first = 0 if pieces else before_first


def _beyond_last_column(row: bytes) -> int | None:
    """Where in the XML the first cell past the limit is."""
    if found := _TOO_WIDE.search(row):
        return found.start()
    if row.count(b"<c") > limits.MAX_COLUMNS:
        found = next(islice(_CELL.finditer(row), limits.MAX_COLUMNS, None), None)
    return found.start() if found else None


def _texts(row: bytes, start: int, strings: Sequence[bytes]) -> Iterator[str]:
    for value in _VALUE.finditer(row, start):
        content = value[1]
        if _SHARED.search(row, row.rfind(b"<c", 0, value.start()), value.start()):
            item = strings[int(content)] if content.isdigit() and int(content) < len(strings) else b""
            content = b"".join(_VALUE.findall(_READING.sub(b"", item)))
        yield unescape(html.unescape(content.decode(errors="ignore")))
