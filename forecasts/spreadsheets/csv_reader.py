"""Delimited text in the encodings that Japanese offices save."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from forecasts.spreadsheets import limits
from forecasts.spreadsheets.errors import Unreadable
from receivers.runtime.language import say

DELIMITERS = ",\t;|"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ISO_2022_KANJI = b"\x1b$B"
# CP932 decodes most bytes to something. Japanese has letters side by side; Western text that is
# read as CP932 has lone ones inside words.
_JAPANESE = re.compile(r"[^\x00-\x7f]{2}|(?<![A-Za-z])[^\x00-\x7f]|[A-Z0-9][^\x00-\x7f](?![a-z])")


def decode(content: bytes) -> str:
    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        raise _unknown_encoding(content[: error.start].decode(encoding, "replace").count("\n") + 1) from None
    if encoding == "cp932" and not _JAPANESE.search(text):
        raise _unknown_encoding(None)
    # Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def csv_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        for number, cells in enumerate(reader, 1):
            if number > limits.GRID_ROWS:
                raise limits.too_many_rows(number)
            if len(cells) > limits.GRID_COLUMNS:
                raise limits.too_many_columns(number)
            if any(cells):
                yield number, cells
    except csv.Error as error:
        cause = say(
            '引用符 (") の対応が取れていないか、セルが長すぎます',
            'a quotation mark (") is unmatched, or a cell is too long',
        )
        raise Unreadable(f"{cause} ({error})", number + 1) from None


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    if start.count(0) > len(start) // 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if _ISO_2022_KANJI in content:
        return "iso2022_jp_ext"
    if _decodes(content, "utf-8"):
        return "utf-8"
    if _decodes(content, "euc_jp"):
        if _decodes(content, "cp932"):
            raise _unknown_encoding(None)
        return "euc_jp"
    # UTF-8 with a damaged byte must fail at that byte, and not pass as garbled CP932.
    text = content.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if text.count("\ufffd") <= beyond_ascii / 3 else "cp932"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _unknown_encoding(row: int | None) -> Unreadable:
    return Unreadable(
        say(
            "文字コードを判別できません。「CSV UTF-8」または xlsx で保存し直してください",
            'the text encoding is unclear or damaged; save the file as "CSV UTF-8" or xlsx',
        ),
        row,
    )
