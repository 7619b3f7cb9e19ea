"""Why a file was refused."""

from typing import NamedTuple

from receivers.runtime.language import say

_LONGEST_QUOTE = 40


class Problem(NamedTuple):
    cause: str
    #: As a spreadsheet numbers it, from 1.
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        place = [say(f"{self.row}行目", f"row {self.row}")] if self.row else []
        if self.column:
            place.append(say(f"列「{self.column}」", f"column {self.column}"))
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class SheetError(ValueError):
    """Reads as one line: the file, then the row, column and cause of its first problem."""

    def __init__(self, file: str, *problems: Problem) -> None:
        others = len(problems) - 1
        rest = say(f" (ほかに{others}件)", f" (and {others} more)") if others else ""
        super().__init__(" ".join(f"{file}: {problems[0]}{rest}".splitlines()))
        self.problems = problems


class Unreadable(ValueError):
    """A problem met by a reader, which does not know the file's name."""

    def __init__(self, cause: str, row: int | None = None, column: str = "") -> None:
        super().__init__(cause)
        self.problem = Problem(cause, row, column)


def quoted(value: object) -> str:
    """A cell's content for a message: short, and with no control character to reach a terminal."""
    text = str(value)
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"
    shown = "".join(
        letter if letter.isprintable() or letter == "　" else repr(letter)[1:-1] for letter in short
    )
    return say(f"「{shown}」", f'"{shown}"')


def larger_than(limit_bytes: int) -> str:
    limit = limit_bytes // 2**20
    return say(f"上限の {limit} MB を超えています", f"it is larger than the limit of {limit} MB")
