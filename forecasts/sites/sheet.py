"""Reads and checks a list of sites from a CSV or xlsx file. Needs no database."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from django.utils import translation

from forecasts.sites.headings import RETIRED, closest_heading, column_of, heading_of, is_remark
from forecasts.sites.spec import SiteSpec
from forecasts.sites.territory import position_fault
from forecasts.sites.values import REQUIRED, read_value
from forecasts.spreadsheets.cells import BrokenCell, Cell, column_letters
from forecasts.spreadsheets.errors import Problem, SheetError, Unreadable, quoted
from forecasts.spreadsheets.limits import MAX_BYTES
from forecasts.spreadsheets.table import Table, read_table
from receivers.runtime.language import say

#: Reading stops after this many: the rest are usually the same mistake.
MAX_PROBLEMS = 50


class SiteRow(NamedTuple):
    number: int
    #: By column, for the columns that the file has.
    values: dict[str, Any]


@dataclass(frozen=True)
class SiteSheet:
    name: str
    rows: list[SiteRow]
    #: The headings of columns that were not read, such as an address.
    passed_over: list[str]


def read_site_file(path: Path) -> list[SiteSpec]:
    """The sites in use that a file lists. Raises SheetError, in English as it is for commands."""
    with translation.override("en"):
        sheet = read_site_sheet(content_of(path), str(path), required=REQUIRED)
    return [SiteSpec(**row.values) for row in sheet.rows if not row.values.pop(RETIRED, False)]


def content_of(path: Path) -> bytes:
    """No more of a file than shows that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SheetError(str(path), Problem(error.strerror or str(error))) from None


def read_site_sheet(content: bytes, name: str, required: tuple[str, ...] = ("code",)) -> SiteSheet:
    """Raises SheetError, in the active language."""
    table = read_table(content, name, lambda heading: column_of(heading) is not None)
    columns = [column_of(heading) for heading in table.headings]
    if problems := _header_problems(table, columns, required):
        raise SheetError(name, *problems)
    reader = _RowReader(table.headings, columns)
    rows = []
    for number, cells in table.rows:
        rows.append(reader.read(number, cells))
        if len(reader.problems) >= MAX_PROBLEMS:
            break
    if reader.problems:
        raise SheetError(name, *reader.problems)
    unread = [heading for heading, column in zip(table.headings, columns, strict=True) if not column]
    return SiteSheet(name, rows, [heading for heading in unread if heading])


def _header_problems(table: Table, columns: list[str | None], required: tuple[str, ...]) -> list[Problem]:
    problems = []
    for index, (heading, column) in enumerate(zip(table.headings, columns, strict=True)):
        if column and column in columns[:index]:
            first = quoted(table.headings[columns.index(column)])
            cause = say(
                f"{quoted(heading)}は{first}と同じ列です", f"{quoted(heading)} repeats the column {first}"
            )
        elif heading and not column and not is_remark(heading):
            cause = _unknown_heading(heading)
        else:
            continue
        problems.append(Problem(cause, table.header_row, column_letters(index)))
    if {"latitude", "longitude"} & set(columns):
        required = (*required, "latitude", "longitude")
    missing = ", ".join(heading_of(each) for each in dict.fromkeys(required) if each not in columns)
    if missing and not problems:
        cause = say(f"必要な列がありません: {missing}", f"missing column: {missing}")
        problems.append(Problem(cause, table.header_row))
    return problems


def _unknown_heading(heading: str) -> str:
    unknown = say(f"{quoted(heading)}という列はありません。", f"unknown column {quoted(heading)}; ")
    if close := closest_heading(heading):
        unknown += say(f"{quoted(close)}の誤りではありませんか。", f"did you mean {quoted(close)}? If not, ")
    return unknown + say(
        "読み込まない列は、見出しの先頭に # を付けてください", "start its heading with # to skip it"
    )


class _RowReader:
    def __init__(self, headings: list[str], columns: list[str | None]) -> None:
        self.problems: list[Problem] = []
        self._headings = headings
        self._columns = {column: index for index, column in enumerate(columns) if column}
        self._row_of_code: dict[str, int] = {}
        # Settings repeat down a column, so each spelling is read once. The type tells True from 1.
        self._value = lru_cache(maxsize=None, typed=True)(read_value)

    def read(self, number: int, cells: list[Cell | BrokenCell]) -> SiteRow:
        values: dict[str, Any] = {}
        for index, cell in enumerate(cells):
            if cell is not None and (index >= len(self._headings) or not self._headings[index]):
                cause = say(
                    f"{quoted(cell)}の列に見出しがありません。見出しを付けるか、区切りの数を確かめてください",
                    f"{quoted(cell)} stands under no heading; add one, or look for a stray delimiter",
                )
                self.problems.append(Problem(cause, number, column_letters(index)))
                return SiteRow(number, values)
        for column, index in self._columns.items():
            try:
                values[column] = self._value(column, cells[index] if index < len(cells) else None)
            except Unreadable as error:
                self._refuse(error.problem.cause, number, column)
        position = [values[column] for column in ("latitude", "longitude") if column in values]
        if len(position) == 2 and (fault := position_fault(*position)):
            self._refuse(fault, number, "latitude", "longitude")
        if "code" in values and (first := self._row_of_code.setdefault(values["code"], number)) != number:
            code = quoted(values["code"])
            cause = say(
                f"{code}は{first}行目と重複しています", f"duplicate code {code}, already in row {first}"
            )
            self._refuse(cause, number, "code")
        return SiteRow(number, values)

    def _refuse(self, cause: str, number: int, *columns: str) -> None:
        headings = [" ".join(self._headings[self._columns[column]].split()) for column in columns]
        self.problems.append(Problem(cause, number, "/".join(headings)))
