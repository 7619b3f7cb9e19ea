"""A cell of the sites sheet as the value of a field. Limits, choices and defaults are the model's."""

import re
import unicodedata
from datetime import date
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import translation

from forecasts.sites.headings import RETIRED, field_of
from forecasts.sites.notation import is_excel_date, plain, read_angle, read_deadline, read_number
from forecasts.spreadsheets.cells import BLANKS, BrokenCell, Cell, restore
from forecasts.spreadsheets.errors import Unreadable, quoted
from receivers.runtime.language import say

REQUIRED = ("code", "name", "latitude", "longitude")
FREE_TEXT = ("code", "name", "group")

_YES = "yes y true t on 1 はい ○ 〇 ◯ ● ◎ ✓ ✔ ☑ レ 有 あり 有り 有効 可 する 受ける 受信する オン"
_NO = "no n false f off 0 いいえ × x ✕ ✗ ☓ ☐ 無 なし 無し 無効 不可 否 しない 受けない 受信しない オフ"
_DASHES = ("-", "ー")
_NOTHING = (*_DASHES, "なし", "無し", "none", "null", "n/a", "na")
# Besides each choice's own name, and its label in both languages.
_SPELLINGS: dict[str, dict[Any, str]] = {
    "basis": {"site": "拠点 地点", "area": "区域 地域"},
    "profile": {
        "detailed": "詳細",
        "staff_broadcast": "従業員放送 従業員向け放送",
        "public_broadcast": "館内放送 一般向け放送",
        "warning_only": "警報のみ",
        "machine": "設備 機械 機器制御 設備制御",
    },
    # Excel's text import takes the sign of 5- for a trailing minus.
    "min_intensity": {"5-": "-5 5ー 5lower", "5+": "+5 5upper", "6-": "-6 6ー 6lower", "6+": "+6 6upper"},
    "min_long_period_class": {None: "off none no false なし 無し 無効 オフ ×"},
    "magnitude_rule": {"or": "または 又は", "and": "かつ 且つ"},
    "deep": {"ignore": "無視 無視する 使わない", "use": "使う 使用 使用する"},
    "trigger": {"warning": "警報"},
    "low_accuracy": {"ignore": "無視", "prepare": "準備", "alert": "報知"},
}
_UNITS = {"avs30": " ?m/s$", "max_distance_km": " ?km$", "min_magnitude": "^m ?"}
_UNITS |= dict.fromkeys(("hold_s", "late_limit_s"), " ?(?:s|sec|秒)$")
_AROUND_A_CHOICE = re.compile(r"^(?:震度|階級)|以上$|(?<=[0-9])\.0+$|[ _]|(?<=[a-z])-(?=[a-z])")
_LINE_BREAKS = re.compile(r"[\t\r\n\v\x85\u2028\u2029]\s*")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_FORMULA_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!")
_SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?[Ee]\+[0-9]+")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ t][0-9:]{5,8})?")


def read_value(column: str, cell: Cell | BrokenCell) -> Any:
    """An empty cell gives the default. Raises Unreadable with the cause."""
    if isinstance(cell, BrokenCell):
        raise Unreadable(cell.cause)
    if isinstance(cell, str) and column not in FREE_TEXT:
        cell = cell.removeprefix("'")  # As typed to keep Excel from converting it.
    if column == RETIRED:
        return cell is not None and _yes_or_no(cell)
    field = field_of(column)
    if cell is None:
        if column in REQUIRED:
            raise Unreadable(say("空欄にはできません", "it must not be empty"))
        return field.get_default()
    if isinstance(field, models.DateTimeField):
        return _deadline(cell)
    if isinstance(cell, date) or is_excel_date(str(cell)):
        raise _turned_into_a_date(cell)
    if isinstance(field, models.BooleanField) and not field.choices:
        return _yes_or_no(cell)
    if field.choices:
        return _choice(column, cell)
    value = _text(column, cell) if isinstance(field, models.CharField) else _number(column, cell)
    if column in ("latitude", "longitude"):
        return value  # Judged as a pair, which tells a swap from a place abroad.
    try:
        field.run_validators(value)
    except ValidationError as error:
        raise Unreadable(f"{quoted(cell)}: {error.messages[0]}") from None
    return value


def normal_code(code: str) -> str:
    """Full-width letters and the dashes of a Japanese keyboard name the same site as plain ones."""
    return re.sub("[−‐‑–—―]", "-", unicodedata.normalize("NFKC", code))


def one_line(text: str) -> str:
    """A line break within a cell becomes a space. Raises Unreadable for what cannot be a name."""
    if _CONTROL.search(line := _LINE_BREAKS.sub(" ", text)):
        raise Unreadable(
            say(f"{quoted(text)}に制御文字があります", f"{quoted(text)} holds a control character")
        )
    if (line := line.strip(BLANKS)) in _FORMULA_ERRORS:
        raise Unreadable(say(f"{quoted(line)}は数式のエラーです", f"{quoted(line)} is a formula's error"))
    return line


def _text(column: str, cell: Cell) -> str:
    text = restore(str(cell))
    if text.startswith("'") and (column == "code" or is_excel_date(text.lstrip("'"))):
        text = text[1:]
    text = one_line(text)
    if column == "area_code":
        return "" if plain(text) in _NOTHING else plain(text).removesuffix(".0")
    if column != "code":
        return text
    if _SCIENTIFIC.fullmatch(text) or (isinstance(cell, int) and cell >= 10**15):
        raise Unreadable(
            say(
                f"Excel が数値{quoted(cell)}に丸めています。列の書式を「文字列」にして入力し直してください",
                f"Excel has rounded this to the number {quoted(cell)}; format it as Text and retype it",
            )
        )
    return normal_code(text)


def _number(column: str, cell: Cell) -> float | int | None:
    field = field_of(column)
    text = plain(str(cell))
    if text in _NOTHING and column not in REQUIRED:
        return field.get_default()
    if column in ("latitude", "longitude"):
        number = read_angle(text)
    else:
        bare = re.sub(_UNITS.get(column, "^$"), "", text)
        number = read_number(bare, has_thousands=column in _UNITS and column != "min_magnitude")
    if number is None:
        if _ISO_DATE.fullmatch(text):
            raise _turned_into_a_date(cell)
        raise Unreadable(say(f"{quoted(cell)}は数値として読めません", f"{quoted(cell)} is not a number"))
    if isinstance(field, models.FloatField):
        return number
    if not number.is_integer():
        raise Unreadable(say(f"{quoted(cell)}は整数ではありません", f"{quoted(cell)} is not a whole number"))
    return int(number)


def _yes_or_no(cell: Cell) -> bool:
    text = plain(str(cell)).removesuffix(".0")
    if text not in (*_YES.split(), *_NO.split(), *_DASHES):
        raise Unreadable(
            say(
                f"{quoted(cell)}は「はい」でも「いいえ」でもありません",
                f"{quoted(cell)} is neither yes nor no",
            )
        )
    return text in _YES.split()


def _choice(column: str, cell: Cell) -> Any:
    key = _choice_key(str(cell))
    if key in _choices(column):
        return _choices(column)[key]
    if column == "min_intensity" and key in ("5", "6"):
        raise Unreadable(
            say(f"震度{key}は「{key}弱」か「{key}強」と書いてください", f"write {key}- or {key}+, not {key}")
        )
    if _ISO_DATE.fullmatch(plain(str(cell))):
        raise _turned_into_a_date(cell)
    names = ["off" if name is None else str(name) for name, _ in field_of(column).choices if name != ""]
    listed = "yes, no" if column == "numbers" else ", ".join(names)
    raise Unreadable(
        say(f"{quoted(cell)}は使えません。使える値: {listed}", f"{quoted(cell)} is not one of: {listed}")
    )


def _choice_key(text: str) -> str:
    return _AROUND_A_CHOICE.sub("", plain(text))


@cache
def _choices(column: str) -> dict[str, Any]:
    field = field_of(column)
    spellings = {True: _YES, False: _NO} if column == "numbers" else _SPELLINGS.get(column, {})
    names = [(word, value) for value, words in spellings.items() for word in words.split()]
    if field.get_default() in ("", None):
        names += [(dash, field.get_default()) for dash in _DASHES]
    for language in ("ja", "en"):
        with translation.override(language):
            names += [(str(label), value) for value, label in field.choices]
    names += [(value, value) for value, _ in field.choices if isinstance(value, str)]
    return {_choice_key(name): value for name, value in names}


def _deadline(cell: Cell) -> Any:
    value = cell if isinstance(cell, date) else plain(str(cell))
    if value in _NOTHING or value == "無期限":
        return None
    if moment := read_deadline(value):
        return moment
    raise Unreadable(
        say(
            f"{quoted(cell)}は日時として読めません。2030/9/1 や 2030/9/1 17:00 のように年から書いてください",
            f"{quoted(cell)} is not a clear date; start with the year, as in 2030-09-01 or 2030-09-01 17:00",
        )
    )


def _turned_into_a_date(cell: Cell) -> Unreadable:
    return Unreadable(
        say(
            f"Excel が日付{quoted(cell)}に変換しています。列の書式を「文字列」にして入力し直してください",
            f"Excel has turned this cell into a date, {quoted(cell)}; format it as Text and retype it",
        )
    )
