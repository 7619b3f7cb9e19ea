"""Finds the table in a CSV or xlsx file, whatever stands above and around it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from forecasts.spreadsheets import limits
from forecasts.spreadsheets.cells import BLANKS, BrokenCell, Cell, Row
from forecasts.spreadsheets.csv_reader import DELIMITERS, csv_rows, decode
from forecasts.spreadsheets.errors import SheetError, Unreadable, larger_than, quoted
from forecasts.spreadsheets.survey import Survey, survey_text
from forecasts.spreadsheets.xlsx_reader import Workbook
from receivers.runtime.language import say

_ZIP = b"PK\x03\x04"
_OLD_OR_ENCRYPTED_EXCEL = b"\xd0\xcf\x11\xe0"
_HEADER_WITHIN_LETTERS = 200_000
_COMMENT_SIGNS = ("#", "※")

IsHeading = Callable[[str], bool]
_RawRows = Iterable[tuple[int, Sequence[Cell | BrokenCell]]]


@dataclass(frozen=True)
class Table:
    header_row: int
    headings: list[str]
    #: Each with its number. Text is trimmed, and empty cells at the end of a row are left off.
    rows: list[Row]


def read_table(content: bytes, name: str, is_heading: IsHeading) -> Table:
    """The format follows from the content. The header is the early row with the most known headings."""
    try:
        if len(content) > limits.MAX_BYTES:
            raise Unreadable(larger_than(limits.MAX_BYTES))
        if content.startswith(_OLD_OR_ENCRYPTED_EXCEL):
            raise Unreadable(
                say(
                    "古い xls 形式か、パスワード付きです。パスワードなしの xlsx か CSV で保存してください",
                    "it is an old .xls file or has a password; save it as xlsx without one, or as CSV",
                )
            )
        read = _from_workbook if content.startswith(_ZIP) else _from_text
        return read(content, is_heading)
    except Unreadable as error:
        raise SheetError(name, error.problem) from None


def _from_text(content: bytes, is_heading: IsHeading) -> Table:
    text = decode(content)
    start = text[:_HEADER_WITHIN_LETTERS]
    delimiter = max(DELIMITERS, key=lambda each: _best_header(csv_rows(start, each), is_heading)[0])
    if excess := _first_row_too_many(survey_text(csv_rows(text, delimiter)), is_heading):
        raise limits.too_many_rows(excess)
    return _table(csv_rows(text, delimiter), is_heading)


def _from_workbook(content: bytes, is_heading: IsHeading) -> Table:
    book = Workbook(content)
    surveys = book.surveys()
    excess = {name: _first_row_too_many(survey, is_heading) for name, survey in surveys.items()}
    sheets = {name: enumerate(surveys[name].top) if excess[name] else book.rows(name) for name in surveys}
    scores = {name: _best_header(rows, is_heading)[0] for name, rows in sheets.items()}
    found = [name for name, score in scores.items() if score >= min(max([*scores.values(), 1]), 3)]
    if len(found) > 1:
        names = ", ".join(map(quoted, found))
        raise Unreadable(
            say(
                f"表が複数のシートにあります ({names})。一つにまとめるか、ほかを非表示にしてください",
                f"several sheets hold such a table ({names}); join them, or hide those not to be read",
            )
        )
    if found and (row := excess[found[0]]):
        raise limits.too_many_rows(row)
    return _table(sheets[found[0]] if found else [], is_heading)


def _first_row_too_many(survey: Survey, is_heading: IsHeading) -> int | None:
    if len(survey.numbers) <= limits.MAX_ROWS:
        return None
    scores = [sum(map(is_heading, filter(None, cells))) for cells in survey.top]
    body = scores.index(max(scores)) + 1 if any(scores) else len(scores)
    # A header whose cells are merged down rows ends on the last of them.
    while body < len(scores) and scores[body]:
        body += 1
    return next(iter(survey.numbers[body + limits.MAX_ROWS :]), None)


def _table(raw: _RawRows, is_heading: IsHeading) -> Table:
    rows = list(islice(_tidy(raw), limits.HEADER_WITHIN_ROWS + limits.MAX_ROWS + 1))
    score, position = _best_header(rows, is_heading)
    if not score:
        raise Unreadable(
            say(
                "見出しの行が見つかりません。列の名前を並べた行が必要です",
                "no header was found; a row must name the columns",
            )
        )
    (number, header), body = rows[position], rows[position + 1 :]
    if len(body) > limits.MAX_ROWS:
        raise limits.too_many_rows(body[limits.MAX_ROWS][0])
    headings = ["" if cell is None else str(cell) for cell in header]
    # A list laid out for printing repeats its header on each page.
    return Table(number, headings, [row for row in body if row[1] != header and not _is_comment(row[1])])


def _best_header(rows: _RawRows, is_heading: IsHeading) -> tuple[int, int]:
    """The most known headings in any early row, and that row's position."""
    scores = [0]
    with suppress(Unreadable):  # As when text is split at the wrong delimiter.
        for _, cells in islice(_tidy(rows), limits.HEADER_WITHIN_ROWS):
            scores.append(sum(isinstance(cell, str) and is_heading(cell) for cell in cells))
    return max(scores), scores.index(max(scores)) - 1


def _tidy(rows: _RawRows) -> Iterator[Row]:
    for number, raw in rows:
        cells = [(cell.strip(BLANKS) or None) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] is None:
            cells.pop()
        if len(cells) > limits.MAX_COLUMNS:
            raise limits.too_many_columns(number)
        if cells:
            yield number, cells


def _is_comment(cells: list[Cell | BrokenCell]) -> bool:
    return isinstance(cells[-1], str) and cells[-1].startswith(_COMMENT_SIGNS) and not any(cells[:-1])
