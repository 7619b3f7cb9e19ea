"""J-SHIS's table of amplification. It has six million rows, so it is read a block at a time."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from forecasts.reference.entries import Entry, Progress
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.kinds import JSHIS_HEADER
from forecasts.reference.mesh import HIGHEST_ARV, LOWEST_ARV, Cells, Grid, cells_of
from forecasts.spreadsheets.errors import quoted
from receivers.runtime.language import say

#: Japan's land lies on about 180 primary meshes.
MAX_TILES = 400
_BLOCK_BYTES = 2**20
_LONGEST_ROW = 1000
_SEA = 0


def read_amplification(entry: Entry, grid: Grid, progress: Progress) -> None:
    with entry.open() as file:
        row, header = _header(file, entry)
        # The last column is not needed, but a row that lacks it was cut short.
        columns = (0, 1, header.index("ARV"), len(header) - 1)
        found = 0
        for lines in _blocks(file):
            try:
                cells, arv400 = _land_cells(lines, columns)
            except ValueError:
                raise _first_fault(entry, lines, columns, row) from None
            grid.put(cells, arv400)
            if len(grid.tiles) > MAX_TILES:
                cause = say(
                    "メッシュが日本の陸地より広い範囲にあります", "its meshes cover more than Japan's land"
                )
                raise entry.error(cause)
            row, found = row + len(lines), found + len(cells)
            progress(entry.name, file.tell() / entry.size)
    if not found:
        raise entry.error(say("陸地のメッシュがありません", "it has no mesh on land"))


def _header(file: IO[bytes], entry: Entry) -> tuple[int, list[str]]:
    for number in range(1, _LONGEST_ROW):
        line = file.readline(_LONGEST_ROW).decode("utf-8-sig", "replace")
        columns = [cell.strip('#" \r\n') for cell in line.split(",")]
        if JSHIS_HEADER.match(line) and "ARV" in columns:
            return number, columns
    raise entry.error(
        say("見出し CODE, JCODE, AVS, ARV がありません", "the header CODE, JCODE, AVS, ARV is missing")
    )


def _blocks(file: IO[bytes]) -> Iterator[list[str]]:
    while block := file.read(_BLOCK_BYTES):
        yield (block + file.readline(_LONGEST_ROW)).decode("ascii", "replace").splitlines()


def _land_cells(lines: list[str], columns: tuple[int, ...]) -> tuple[Cells, NDArray[np.float64]]:
    rows = [line for line in lines if line.strip(" \x1a") and line[0] != "#"]
    if not rows:
        return np.empty(0, np.int64), np.empty(0)
    table = np.loadtxt(
        rows, "i8,i4,f8,U1", comments=None, delimiter=",", usecols=columns, ndmin=1, quotechar='"'
    )
    cells, arv400 = cells_of(table["f0"]), table["f2"]
    land = (table["f1"] != _SEA) & (arv400 != 0)
    if (cells < 0).any() or not ((arv400[land] >= LOWEST_ARV) & (arv400[land] <= HIGHEST_ARV)).all():
        raise ValueError
    return cells[land], arv400[land]


def _first_fault(entry: Entry, lines: list[str], columns: tuple[int, ...], before: int) -> ReferenceDataError:
    while len(lines) > 1:
        half = len(lines) // 2
        try:
            _land_cells(lines[:half], columns)
            lines, before = lines[half:], before + half
        except ValueError:
            lines = lines[:half]
    cause = say(
        f"{quoted(lines[0])}には、10桁のメッシュコード、{LOWEST_ARV}〜{HIGHEST_ARV} の ARV、"
        "見出しどおりの列が必要です",
        f"{quoted(lines[0])} needs a ten-digit mesh code, an ARV from {LOWEST_ARV} to {HIGHEST_ARV} "
        "and every column of the header",
    )
    return entry.error(cause, before + 1)
