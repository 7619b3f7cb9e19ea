"""Reads single values out of a telegram. Whatever is missing, malformed or absurd reads as None."""

import re
import unicodedata
from datetime import datetime
from typing import Any

from receivers.intensity import INTENSITIES, Intensity, in_japanese
from receivers.reports import JST

MAX_NAME_CHARS = 64
MAX_CODE_CHARS = 16
MAX_SERIAL = 2**31 - 1
_YEARS = range(1900, 2200)

# PostgreSQL refuses NUL, and JSON lone surrogates.
_UNSTORABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_INTENSITY_SPELLINGS: dict[str, Intensity] = {
    spelling: name for name in INTENSITIES for spelling in (name, in_japanese(name), name.zfill(2))
}


def text(value: object, limit: int = MAX_NAME_CHARS) -> str | None:
    if not isinstance(value, str):
        return None
    if not value.isprintable():
        value = _UNSTORABLE.sub("", value)
    return value.strip()[:limit] or None


def code(value: object) -> str | None:
    """An entry of one of JMA's code tables, which a relay may have turned into a number."""
    return text(str(value) if type(value) is int else value, MAX_CODE_CHARS)


def number(value: object, lowest: float, highest: float) -> float | None:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    try:
        parsed = float(value)
    except ValueError:
        return None
    # NaN fails the comparison, and adding zero turns -0.0 into 0.0.
    return parsed + 0.0 if lowest <= parsed <= highest else None


def whole_number(value: object, lowest: int, highest: int) -> int | None:
    parsed = number(value, lowest, highest)
    return int(parsed) if parsed is not None and parsed.is_integer() else None


def long_period_class(value: object) -> int | None:
    return whole_number(value, 0, 4)


def intensity(value: object) -> Intensity | None:
    """Takes "5-", "5弱", "04" and 4."""
    if isinstance(value, str) and value in _INTENSITY_SPELLINGS:
        return _INTENSITY_SPELLINGS[value]
    return _INTENSITY_SPELLINGS.get(unicodedata.normalize("NFKC", code(value) or ""))


def moment(value: object) -> datetime | None:
    """An ISO 8601 time, or one with slashes in its date. With no offset it is JST."""
    # A bare date would pass as midnight.
    if not isinstance(value, str) or ":" not in value:
        return None
    try:
        parsed = datetime.fromisoformat(value.strip().replace("/", "-"))
    except ValueError:
        return None
    if parsed.year not in _YEARS:
        return None
    return parsed.astimezone(JST) if parsed.tzinfo else parsed.replace(tzinfo=JST)


def mapping(value: object, *path: str) -> dict[str, Any]:
    """The JSON object at the end of `path`, or an empty one."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


def array(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def mappings(value: object) -> list[dict[str, Any]]:
    """The objects in a JSON array."""
    return [entry for entry in array(value) if isinstance(entry, dict)]
