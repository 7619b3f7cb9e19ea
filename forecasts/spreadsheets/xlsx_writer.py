"""An xlsx workbook, a few rows at a time.

openpyxl gives no byte until the last row is written, and turns text that starts with = into a formula.
"""

import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import chain, islice
from xml.sax.saxutils import escape

from django.utils import timezone

from forecasts.spreadsheets.cells import Cell, column_letters, defuse
from forecasts.spreadsheets.limits import GRID_ROWS

#: Further rows go on to another sheet.
ROWS_PER_SHEET = GRID_ROWS - 1
_LETTERS_PER_CELL = 32_767
_ROWS_PER_CHUNK = 500
_EPOCH = datetime.fromisoformat("1899-12-30")
# What XML cannot carry, and text that looks like the escape for it.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
MEDIA_TYPE = f"{_TYPE}.sheet"

_TEXT, _HEADING, _DATE, _MOMENT = 1, 2, 3, 4
_STYLES = f"""<styleSheet {_MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>
<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss.0"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Yu Gothic"/></font>
<font><b/><sz val="11"/><name val="Yu Gothic"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="5"><xf numFmtId="0" fontId="0" xfId="0"/>
<xf numFmtId="49" fontId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="49" fontId="1" xfId="0" applyNumberFormat="1" applyFont="1"/>
<xf numFmtId="164" fontId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)


class _Outbox(io.BytesIO):
    """A file that cannot seek, so that zipfile never goes back to what has been sent."""

    def tell(self) -> int:
        raise io.UnsupportedOperation

    def take(self) -> bytes:
        content = self.getvalue()
        self.truncate(self.seek(0))
        return content


def xlsx_chunks(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    """Text stays text, even when it is edited. Times become Excel's, in the installation's zone."""
    outbox = _Outbox()
    remaining = iter(rows)
    sheets = 0
    with zipfile.ZipFile(outbox, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        while (first := list(islice(remaining, 1))) or not sheets:
            sheets += 1
            with archive.open(f"xl/worksheets/sheet{sheets}.xml", "w") as part:
                for text in _sheet(header, islice(chain(first, remaining), ROWS_PER_SHEET)):
                    part.write(text.encode())
                    if chunk := outbox.take():
                        yield chunk
        for path, text in _index(sheets).items():
            archive.writestr(path, _XML + text)
    yield outbox.take()


def _sheet(header: Sequence[str], rows: Iterator[Sequence[Cell]]) -> Iterator[str]:
    sample = list(islice(rows, _ROWS_PER_CHUNK))
    columns = "".join(_column(index, heading, sample) for index, heading in enumerate(header))
    letters = [column_letters(index) for index in range(len(header))]
    headings = "".join(_text(f"{at}1", text, _HEADING) for at, text in zip(letters, header, strict=True))
    yield f"{_XML}<worksheet {_MAIN}>{_FROZEN_HEADER}<cols>{columns}</cols>"
    yield f'<sheetData><row r="1">{headings}</row>'
    lines = (_row(number, letters, row) for number, row in enumerate(chain(sample, rows), 2))
    while chunk := "".join(islice(lines, _ROWS_PER_CHUNK)):
        yield chunk
    yield "</sheetData></worksheet>"


def _column(index: int, heading: str, sample: list[Sequence[Cell]]) -> str:
    """Wide enough for the first rows. A column of text keeps what is typed into it later as text."""
    cells = [row[index] for row in sample if row[index] is not None]
    width = max(
        sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in str(cell)[:50])
        for cell in (heading, *cells)
    )
    style = _TEXT if cells and all(isinstance(cell, str) for cell in cells) else 0
    return f'<col min="{index + 1}" max="{index + 1}" width="{width + 3}" style="{style}" customWidth="1"/>'


def _row(number: int, letters: list[str], row: Sequence[Cell]) -> str:
    cells = [
        _cell(f"{at}{number}", cell) for at, cell in zip(letters, row, strict=True) if cell not in (None, "")
    ]
    return f'<row r="{number}">{"".join(cells)}</row>'


def _cell(place: str, cell: Cell) -> str:
    if isinstance(cell, bool):
        return f'<c r="{place}" t="b"><v>{cell:d}</v></c>'
    if isinstance(cell, int | float) and math.isfinite(cell):
        return f'<c r="{place}"><v>{cell}</v></c>'
    if isinstance(cell, datetime):
        local = timezone.make_naive(cell, timezone.get_default_timezone()) if cell.tzinfo else cell
        return f'<c r="{place}" s="{_MOMENT}"><v>{(local - _EPOCH) / timedelta(days=1)}</v></c>'
    if isinstance(cell, date):
        return f'<c r="{place}" s="{_DATE}"><v>{(cell - _EPOCH.date()).days}</v></c>'
    return _text(place, str(cell), _TEXT)


def _text(place: str, text: str, style: int) -> str:
    # A text cell needs no defusing, but a reader will take off an apostrophe that looks like it.
    text = defuse(text) if text.startswith("'") else text
    safe = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text[:_LETTERS_PER_CELL]))
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'


def _index(sheets: int) -> dict[str, str]:
    numbers = range(1, sheets + 1)
    parts = [*(("worksheet", f"worksheets/sheet{n}.xml") for n in numbers), ("styles", "styles.xml")]
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>'
        for kind, path in [("sheet.main", "workbook.xml"), *parts]
    )
    tabs = "".join(f'<sheet name="Sheet{n}" sheetId="{n}" r:id="rId{n}"/>' for n in numbers)
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{tabs}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/styles.xml": _STYLES,
    }


def _relationships(parts: list[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'
