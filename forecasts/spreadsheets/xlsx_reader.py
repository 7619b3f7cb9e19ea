"""The visible sheets of an xlsx workbook, as Excel shows them.

openpyxl's own reader would misread silently: it takes Japanese Excel's built-in date formats for
numbers, and when streaming it gives merged cells and uncalculated formulas as empty.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from lxml import etree

from forecasts.spreadsheets.cells import BrokenCell, Cell, Row, unescape
from forecasts.spreadsheets.errors import Unreadable
from forecasts.spreadsheets.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, too_many_columns
from forecasts.spreadsheets.survey import Survey, elements, survey_sheet
from receivers.runtime.language import say

_DATE_FORMATS = {*range(14, 18), *range(27, 32), *range(34, 37), *range(50, 59)}
_TIME_FORMATS = {*range(18, 23), 32, 33, 45, 46, 47}
_LAST_DAY = 2_950_000
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|g/標準', re.IGNORECASE)
_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]+)")
# The most XML that is held as a tree at once.
_MAX_TREE_BYTES = 8 * 2**20
_MAX_COMPRESSION = 100
_MAX_MERGED_CELLS = 20 * MAX_ROWS
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    etree.XMLSyntaxError,
    LookupError,
    ValueError,
    TypeError,
    OverflowError,
    EOFError,
    OSError,
    RuntimeError,
)


class Workbook:
    def __init__(self, content: bytes) -> None:
        with _refusing_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            self._check_size(len(content))
            book = self._parse("xl/workbook.xml")
            links = self._parse("xl/_rels/workbook.xml.rels").findall("{*}Relationship")
            paths = {link.get("Id"): _path_of(link) for link in links}
            parts = {posixpath.basename(link.get("Type")): _path_of(link) for link in links}
            #: The part that holds each sheet, by the sheet's name.
            self.sheets: dict[str, str] = {
                sheet.get("name"): paths[next(v for k, v in sheet.attrib.items() if k.endswith("}id"))]
                for sheet in book.iterfind("{*}sheets/{*}sheet")
                if sheet.get("state", "visible") == "visible"
            }
            if len(set(self.sheets.values())) < len(self.sheets):
                raise ValueError("two sheets share a part")
            from_1904 = any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr"))
            self._epoch = datetime.fromisoformat("1904-01-01" if from_1904 else "1899-12-30")
            self._formats = self._number_formats(parts["styles"]) if "styles" in parts else []
            self._strings_path = parts.get("sharedStrings")

    def surveys(self) -> dict[str, Survey]:
        surveys, strings = {}, []
        with _refusing_damage():
            if self._strings_path:
                with self._archive.open(self._strings_path) as part:
                    strings = list(elements(part, b"si"))
            for sheet, path in self.sheets.items():
                with self._archive.open(path) as part:
                    surveys[sheet] = survey_sheet(part, strings)
        return surveys

    def rows(self, sheet: str) -> list[Row]:
        """The rows that hold something; past the limit on rows, just enough to show that."""
        rows: dict[int, list[Cell | BrokenCell]] = {}
        number = merged = 0
        with _refusing_damage():
            for element in self._stream(self.sheets[sheet], "{*}row", "{*}mergeCell"):
                if element.tag.endswith("mergeCell"):
                    merged += _fill_down(rows, element.get("ref"))
                    if merged > _MAX_MERGED_CELLS:
                        raise ValueError("merged cells overlap")
                    continue
                number = int(element.get("r", number + 1))
                if cells := self._cells(element, number):
                    rows[number] = cells
                if len(rows) > 2 * MAX_ROWS:
                    break
        return list(rows.items())

    @cached_property
    def _strings(self) -> list[str]:
        items = self._stream(self._strings_path, "{*}si") if self._strings_path else ()
        return [_text_of(item) for item in items]

    def _cells(self, row: Any, number: int) -> list[Cell | BrokenCell]:
        cells: list[Cell | BrokenCell] = []
        index = -1
        for cell in row:
            reference = cell.get("r")
            index = _place_of(reference)[0] if reference else index + 1
            if len(cell) and (value := self._value(cell)) not in (None, ""):
                if index >= MAX_COLUMNS:
                    raise too_many_columns(number)
                cells += [None] * (index + 1 - len(cells))
                cells[index] = value
        return cells

    def _value(self, cell: Any) -> Cell | BrokenCell:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return _text_of(cell[-1])
        text = cell.findtext("{*}v")
        if not text:
            if kind == "str" or cell.find("{*}f") is None:
                return None
            return BrokenCell(
                say(
                    "数式が未計算です。Excel で開いて保存し直してください",
                    "the formula has not been calculated; open the file in Excel and save it",
                )
            )
        match kind:
            case "s":
                return self._strings[int(text)]
            case "b":
                return text in ("1", "true")
            case "d":
                return datetime.fromisoformat(text)
            case "e":
                return BrokenCell(say("数式がエラーになっています", "the cell holds a formula's error"))
            case "n":
                style = int(cell.get("s", 0))
                return self._as_shown(float(text), self._formats[style] if self._formats else "")
        return text

    def _as_shown(self, number: float, form: str) -> Cell:
        if form in ("date", "time") and 0 <= number < _LAST_DAY:
            moment = self._epoch + timedelta(seconds=round(number * 86400))
            return moment.date() if form == "date" and number.is_integer() else moment
        if not number.is_integer():
            return number
        return f"{number:0{len(form)}.0f}" if form.isdigit() else int(number)

    def _number_formats(self, path: str) -> list[str]:
        """For each style: "date", "time", the zeros that it pads a number to, or nothing."""
        styles = self._parse(path)
        forms = dict.fromkeys(_DATE_FORMATS, "date") | dict.fromkeys(_TIME_FORMATS, "time")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
            forms[int(custom.get("numFmtId"))] = _form_of(custom.get("formatCode"))
        return [forms.get(int(each.get("numFmtId", 0)), "") for each in styles.iterfind("{*}cellXfs/{*}xf")]

    def _check_size(self, packed: int) -> None:
        limit = min(MAX_UNPACKED_BYTES, max(packed * _MAX_COMPRESSION, _MAX_TREE_BYTES))
        # zipfile never gives more of a part than the size that the archive states for it.
        if sum(part.file_size for part in self._archive.infolist()) > limit:
            size = f"{limit // 2**20} MB"
            raise Unreadable(
                say(f"展開すると上限の {size} を超えます", f"it unpacks to more than its limit of {size}")
            )

    def _parse(self, path: str) -> Any:
        if self._archive.getinfo(path).file_size > _MAX_TREE_BYTES:
            raise ValueError(path)
        return etree.fromstring(self._archive.read(path), etree.XMLParser(resolve_entities=False))

    def _stream(self, path: str, *tags: str) -> Iterator[Any]:
        parser: Any = etree.XMLPullParser(tag=tags, resolve_entities=False)
        held = 0
        with self._archive.open(path) as part:
            while chunk := part.read(2**16):
                if (held := held + len(chunk)) > _MAX_TREE_BYTES:
                    raise ValueError(path)
                parser.feed(chunk)
                for _, element in parser.read_events():
                    yield element
                    held = 0
                    element.clear()
                    while element.getprevious() is not None:
                        del element.getparent()[0]
        parser.close()


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except Unreadable:
        raise
    except _DAMAGE:
        raise Unreadable(
            say(
                "xlsx ではないか、壊れています。xlsx か CSV で保存し直してください",
                "it is damaged, or not an xlsx workbook; save it as xlsx or CSV",
            )
        ) from None


def _path_of(link: Any) -> str:
    return posixpath.normpath(posixpath.join("/xl", link.get("Target"))).lstrip("/")


def _text_of(item: Any) -> str:
    # Leaves out <rPh>, the reading that Japanese Excel keeps beside what was typed.
    pieces = [piece.text or "" for piece in item.iter("{*}t") if not piece.getparent().tag.endswith("rPh")]
    return unescape("".join(pieces))


def _form_of(code: str) -> str:
    if re.fullmatch("0{2,64}", code):
        return code
    letters = set(_LITERALS.sub("", code).lower())
    return "time" if letters & set("hs") else "date" if letters & set("ymd") else ""


def _place_of(reference: str) -> tuple[int, int]:
    """The column from 0, and the row from 1."""
    found = _REFERENCE.fullmatch(reference)
    if not found:
        raise ValueError(reference)
    column = 0
    for letter in found[1]:
        column = column * 26 + ord(letter) - 64
    return column - 1, int(found[2])


def _fill_down(rows: dict[int, list[Cell | BrokenCell]], merged: str) -> int:
    """A cell merged down rows, such as a region beside its sites, speaks for each. Returns how many."""
    corners = merged.split(":")
    (column, top), (_, bottom) = _place_of(corners[0]), _place_of(corners[-1])
    below = range(top + 1, min(bottom, top + MAX_ROWS) + 1) if column < len(rows.get(top, ())) else ()
    for number in below:
        if cells := rows.get(number):
            cells += [None] * (column + 1 - len(cells))
            cells[column] = rows[top][column]
    return len(below)
