"""Numbers, angles and times as people type them. Each reader gives None for what it cannot read."""

import re
import unicodedata
from datetime import date, datetime, time

from django.utils import timezone

_LOOKALIKES = str.maketrans(
    dict.fromkeys("−‐‑–—―", "-")
    | dict.fromkeys("º˚゜", "°")
    | dict.fromkeys("′’‘´", "'")
    | dict.fromkeys("″”“", '"')
)
_DECIMAL = r"[0-9]+(?:\.[0-9]*)?"
_NUMBER = re.compile(rf"[+-]?(?:{_DECIMAL}|\.[0-9]+)(?:e[+-]?[0-9]{{1,2}})?")
_THOUSANDS_SEPARATOR = re.compile(r"(?<=[0-9])(?:[, '](?=[0-9]{3}(?:[.,]|$))|\.(?=[0-9]{3},))")
_SEXAGESIMAL = (
    re.compile(rf"""([0-9]+) ?[°度d: ] ?({_DECIMAL}) ?(?:['分m: ] ?(?:({_DECIMAL}) ?(?:"|''|秒|s)?)?)?"""),
    re.compile(rf"([0-9]+)\.([0-9]{{1,2}})\.({_DECIMAL})"),
)
_HEMISPHERES = ("北緯", "東経", "n", "e")
_MOMENT = re.compile(
    r"(?:(?P<year>[0-9]{4})|(?:令和|r) ?(?P<reiwa>[0-9]{1,2}))[/.年-] ?(?P<month>[0-9]{1,2})[/.月-] ?"
    r"(?P<day>[0-9]{1,2})日? ?(?:\(.\))? ?"
    r"(?:(?P<hour>[0-9]{1,2})[:時](?P<minute>[0-9]{1,2})?分?(?::?(?P<second>[0-9]{2})秒?)?)?"
)
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
# What Japanese and English Excel write to a CSV file after taking 1-2 or 3/4 for a date.
_EXCEL_DATE = re.compile(
    rf"(?:[0-9]{{4}}年)?[0-9]{{1,2}}月[0-9]{{1,2}}日|[0-9]{{1,2}}-{_MONTH}(?:-[0-9]{{2,4}})?|{_MONTH}-[0-9]{{2}}"
    r"|(?:[0-9]{4}/[0-9]{1,2}/[0-9]{1,2}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{4})(?: [0-9:]{4,8})?"
)


def plain(text: str) -> str:
    """Half-width and lower-case, with one kind of minus, degree sign, quote and space."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).casefold().split())


def is_excel_date(text: str) -> bool:
    return bool(_EXCEL_DATE.fullmatch(text))


def read_number(text: str, *, has_thousands: bool = False) -> float | None:
    """A comma is a decimal point, unless the quantity runs to thousands and it stands as in 1,000."""
    if has_thousands and not text.startswith("0"):
        text = _THOUSANDS_SEPARATOR.sub("", text, count=1)
    text = re.sub("^[▲△]", "-", text.replace(",", "."))
    return float(text) if _NUMBER.fullmatch(text) else None


def read_angle(text: str) -> float | None:
    """Decimal degrees, or degrees, minutes and seconds."""
    for sign in _HEMISPHERES:
        text = text.removeprefix(sign).removesuffix(sign).strip()
    if (degrees := read_number(text.rstrip("°度 "))) is not None:
        return degrees
    for pattern in _SEXAGESIMAL:
        if found := pattern.fullmatch(text):
            degrees, minutes, seconds = (float(part or 0) for part in found.groups())
            # A final "s" is seconds only in 35d41m22s; elsewhere it is the southern hemisphere.
            if minutes < 60 and seconds < 60 and ("d" in text or not text.endswith("s")):
                return round(degrees + minutes / 60 + seconds / 3600, 7)
    return None


def read_deadline(value: str | date) -> datetime | None:
    """Japan time unless it says otherwise. A date alone lasts to the end of that day."""
    try:
        moment = _read_moment(value) if isinstance(value, str) else value
    except ValueError:
        return None
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time(23, 59, 59))
    if not 2000 <= moment.year < 9999:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=timezone.get_default_timezone())


def _read_moment(text: str) -> date:
    found = _MOMENT.fullmatch(text)
    if not found:
        return date.fromisoformat(text) if text.isdigit() else datetime.fromisoformat(text.upper())
    parts = {name: int(digits or 0) for name, digits in found.groupdict().items()}
    day = date(parts["year"] or 2018 + parts["reiwa"], parts["month"], parts["day"])
    if found["hour"] is None:
        return day
    return datetime.combine(day, time(parts["hour"], parts["minute"], parts["second"]))
