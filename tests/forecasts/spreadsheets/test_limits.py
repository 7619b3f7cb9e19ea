"""A table past a limit is refused before its cells are read, and one just within it is not."""

import re

import pytest

from forecasts.spreadsheets import limits, table, xlsx_reader
from forecasts.spreadsheets.errors import SheetError
from tests.forecasts.spreadsheets.test_reading import SHEET, read
from tests.forecasts.spreadsheets.workbooks import edited, workbook

MAX_ROWS = 200
TOP = [["A title"], [], ["a", "b"]]
BODY = [[f"site {number}", number] for number in range(MAX_ROWS)]
BLANK = [[" ", "\u3000\n"]] * 60
_INLINE = re.compile(r't="inlineStr"><is>(.*?)</is>', re.DOTALL)


def text(rows):
    return "\n".join(",".join(f'"{cell or ""}"' for cell in row) for row in rows).encode()


def shared(rows):
    strings = []

    def share(found):
        strings.append(f"<si>{found[1]}</si>")
        return f't="s"><v>{len(strings)}</v>'

    link = '<Relationship Id="s" Type="x/sharedStrings" Target="strings.xml"/></Relationships>'
    edits = {
        SHEET: lambda xml: _INLINE.sub(share, xml),
        "xl/strings.xml": lambda _: f"<sst><si/>{''.join(strings)}</sst>",
        "xl/_rels/workbook.xml.rels": lambda xml: xml.replace("</Relationships>", link),
    }
    content = edited(workbook(rows), edits)
    assert strings
    return content


def rewritten(pattern, replacement):
    return lambda rows: edited(workbook(rows), {SHEET: lambda xml: re.sub(pattern, replacement, xml)})


def with_prefix(rows):
    def edit(xml):
        return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")

    return edited(workbook(rows), {SHEET: edit})


FORMS = {
    "text": text,
    "inline strings": workbook,
    "shared strings": shared,
    "no dimension": rewritten("<dimension [^>]*>", ""),
    "small dimension": rewritten('(?<=<dimension ref=")[^"]*', "A1"),
    "large dimension": rewritten('(?<=<dimension ref=")[^"]*', "A1:XFD1048576"),
    "no cell references": rewritten(r'(?<=<c) r="\w+"', ""),
    "prefixed": with_prefix,
}
each_form = pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)


@pytest.fixture(autouse=True)
def _few_rows(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", MAX_ROWS)


@each_form
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*TOP, *BODY, ["one more"]], "row 204: .*200 rows"),
        ([*TOP, *BODY * 3], "row 204: .*200 rows"),
        ([*TOP, *BODY[1:], [1] * 201], "row 203: .*200 columns"),
    ],
    ids=["one row", "many rows", "a column in the last row"],
)
def test_a_table_past_a_limit_is_refused_unread(monkeypatch, write, rows, message):
    content = write(rows)
    monkeypatch.delattr(table, "_table")
    monkeypatch.delattr(xlsx_reader.Workbook, "_stream")
    with pytest.raises(SheetError, match=message):
        read(content)


@each_form
def test_a_table_at_the_limits_is_read_whatever_blanks_it_has(write):
    assert len(read(write([*TOP, *BLANK, *BODY[1:], [1] * 200, *BLANK])).rows) == MAX_ROWS


def test_a_long_sheet_beside_the_table_is_not_read(monkeypatch):
    def add_log(sheet):
        log = sheet.parent.create_sheet("log")
        for row in BODY * 2:
            log.append(row)

    opened, rows = [], xlsx_reader.Workbook.rows
    monkeypatch.setattr(
        xlsx_reader.Workbook, "rows", lambda book, name: opened.append(name) or rows(book, name)
    )
    assert len(read(workbook([*TOP, BODY[0]], add_log)).rows) == 1
    assert opened == ["Sheet"]
