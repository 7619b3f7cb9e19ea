"""How large a table may be."""

from forecasts.spreadsheets.errors import Unreadable
from receivers.runtime.language import say

MAX_BYTES = 25 * 2**20
MAX_UNPACKED_BYTES = 200 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 200
HEADER_WITHIN_ROWS = 50
#: Excel's own grid, which it may fill with empty cells.
GRID_ROWS, GRID_COLUMNS = 1_048_576, 16_384


def too_many_rows(row: int) -> Unreadable:
    most = f"{MAX_ROWS:,}"
    cause = say(f"上限の {most} 行を超えています", f"there are more than the limit of {most} rows")
    return Unreadable(cause, row)


def too_many_columns(row: int) -> Unreadable:
    most = MAX_COLUMNS
    cause = say(f"上限の {most} 列を超えています", f"there are more than the limit of {most} columns")
    return Unreadable(cause, row)
