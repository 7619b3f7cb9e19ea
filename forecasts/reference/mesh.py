"""Amplification on Japan's 250 m mesh (JIS X 0410), held as one tile per 80 km primary mesh."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from forecasts.reference.outlines import Position

#: Cells along a tile's side.
SIDE = 320
#: A tile holds ARV400 in these units. 0 is "not known", as at sea.
UNIT = 1e-4
LOWEST_ARV, HIGHEST_ARV = 0.1, 6.5

_ROWS_PER_DEGREE, _COLUMNS_PER_DEGREE = 480, 320
#: So that a position on a cell's edge, which is often a round number, falls on the right side of it.
_NUDGE = 1e-7

Tile = NDArray[np.uint16]
#: Cells are numbered `primary mesh code * SIDE**2 + row * SIDE + column`.
Cells = NDArray[np.int64]


class Grid:
    def __init__(self) -> None:
        self.tiles: dict[int, Tile] = {}

    def put(self, cells: Cells, arv400: NDArray[np.float64]) -> None:
        keys, places = np.divmod(cells, SIDE**2)
        for key in np.unique(keys).tolist():
            if key not in self.tiles:
                self.tiles[key] = np.zeros(SIDE**2, np.uint16)
            here = keys == key
            self.tiles[key][places[here]] = np.rint(arv400[here] / UNIT)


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
