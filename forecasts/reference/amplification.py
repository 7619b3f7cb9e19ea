"""J-SHIS's amplification on Japan's 250 m mesh (JIS X 0410), held as one tile per 80 km primary mesh."""

from collections.abc import Callable, Sequence
from typing import IO

import numpy as np
from numpy.typing import NDArray

from forecasts.reference.entries import Entry, Progress
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.kinds import JSHIS_HEADER
from forecasts.reference.outlines import Position
from forecasts.spreadsheets.errors import quoted
from receivers.runtime.language import say

#: Cells along a tile's side.
SIDE = 320
#: A tile holds ARV400 in these units. 0 is "not known", as at sea.
UNIT = 1e-4
LOWEST_ARV, HIGHEST_ARV = 0.1, 6.5

_ROWS_PER_DEGREE, _COLUMNS_PER_DEGREE = 480, 320
#: So that a position on a cell's edge, which is often a round number, falls on the right side of it.
_NUDGE = 1e-7

Tile = NDArray[np.uint16]
#: By primary mesh code.
Tiles = dict[int, Tile]
#: Cells are numbered `primary mesh code * SIDE**2 + row * SIDE + column`.
Cells = NDArray[np.int64]

#: Japan's land lies on about 180 primary meshes.
MAX_TILES = 400
_BLOCK_BYTES = 2**20
_LONGEST_ROW = 1000
_SEA = 0


def put_cells(tiles: Tiles, cells: Cells, arv400: NDArray[np.float64]) -> None:
    keys, places = np.divmod(cells, SIDE**2)
    for key in np.unique(keys).tolist():
        here = keys == key
        tiles.setdefault(key, np.zeros(SIDE**2, np.uint16))[places[here]] = np.rint(arv400[here] / UNIT)


def amplification_at(
    positions: Sequence[Position], tile_of: Callable[[int], Tile | None]
) -> list[float | None]:
    keys, places = np.divmod(cells_at(positions), SIDE**2)
    units = np.zeros(len(positions), int)
    for key in np.unique(keys).tolist():
        if (tile := tile_of(key)) is not None:
            here = keys == key
            units[here] = tile[places[here]]
    return [round(count * UNIT, 4) or None for count in units.tolist()]


def cells_at(positions: Sequence[Position]) -> Cells:
    north, east = np.array(positions, float).reshape(-1, 2).T
    tile_row, row = np.divmod((north * _ROWS_PER_DEGREE + _NUDGE).astype(np.int64), SIDE)
    tile_column, column = np.divmod(((east - 100) * _COLUMNS_PER_DEGREE + _NUDGE).astype(np.int64), SIDE)
    return ((tile_row * 100 + tile_column) * SIDE + row) * SIDE + column


def centre_of(cell: int) -> Position:
    key, place = divmod(cell, SIDE**2)
    (tile_row, tile_column), (row, column) = divmod(key, 100), divmod(place, SIDE)
    north = (tile_row * SIDE + row + 0.5) / _ROWS_PER_DEGREE
    return north, 100 + (tile_column * SIDE + column + 0.5) / _COLUMNS_PER_DEGREE


def cells_of(codes: NDArray[np.int64]) -> Cells:
    """From ten-digit mesh codes; -1 for a number that is not one."""
    key = codes // 10**6
    north_10km, east_10km, north_1km, east_1km, half, quarter = (
        codes // 10**n % 10 for n in range(5, -1, -1)
    )
    # The last two digits each name a quadrant: 1 south-west, 2 south-east, 3 north-west, 4 north-east.
    row = north_10km * 40 + north_1km * 4 + (half - 1) // 2 * 2 + (quarter - 1) // 2
    column = east_10km * 40 + east_1km * 4 + (half - 1) % 2 * 2 + (quarter - 1) % 2
    valid = (key >= 3000) & (key < 7000) & (north_10km < 8) & (east_10km < 8)
    valid &= (half >= 1) & (half <= 4) & (quarter >= 1) & (quarter <= 4)
    return np.where(valid, (key * SIDE + row) * SIDE + column, -1)


def read_amplification(entries: Sequence[Entry], progress: Progress) -> Tiles:
    tiles: Tiles = {}
    for entry in entries:
        _read_into(tiles, entry, progress)
    return tiles


def _read_into(tiles: Tiles, entry: Entry, progress: Progress) -> None:
    """J-SHIS's table has six million rows, so it is read a block at a time."""
    with entry.open() as file:
        row, header = _header(file, entry)
        # The last column is not needed, but a row that lacks it was cut short.
        columns = (0, 1, header.index("ARV"), len(header) - 1)
        found = 0
        while block := file.read(_BLOCK_BYTES):
            lines = (block + file.readline(_LONGEST_ROW)).decode("ascii", "replace").splitlines()
            try:
                cells, arv400 = _land_cells(lines, columns)
            except ValueError:
                raise _first_fault(entry, lines, columns, row) from None
            put_cells(tiles, cells, arv400)
            if len(tiles) > MAX_TILES:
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
