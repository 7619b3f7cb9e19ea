"""What a cell holds, and how text is kept from becoming a formula."""

import re
from dataclasses import dataclass
from datetime import date

#: `bool` is an `int` and `datetime` a `date`. An empty cell is None.
Cell = str | int | float | date | None


@dataclass(frozen=True)
class BrokenCell:
    """A cell that has no value to give, which matters only if its column is read."""

    cause: str

    def __str__(self) -> str:
        return "#ERROR"


#: A row as it was read, with its number.
Row = tuple[int, list[Cell | BrokenCell]]

#: Trimmed from both ends of a cell. Text pasted from the web brings the invisible ones.
BLANKS = " \t\r\n\xa0\u3000\u200b\u200e\u200f\u2060\ufeff"

# Japanese Excel takes the full-width signs for the start of a formula too. Apostrophes that are
# already there get one more, so that `restore` undoes exactly what `defuse` did.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_ESCAPE = re.compile(r"_x((?![dD][89a-fA-F])[0-9A-Fa-f]{4})_")


def defuse(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def unescape(text: str) -> str:
    """An xlsx file spells a control character as _x000D_."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def column_letters(index: int) -> str:
    """A, B, ... Z, AA for 0, 1, ... 25, 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
