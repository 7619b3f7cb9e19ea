"""Lists of stations and of sub-area names, as CSV or as JMA's stations.json."""

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import orjson

from forecasts.methods.areas import AREA_CODE
from forecasts.reference.entries import Entry
from forecasts.reference.kinds import Kind
from forecasts.spreadsheets.errors import SheetError, quoted
from forecasts.spreadsheets.table import read_table
from receivers.runtime.language import say

MAX_BYTES = 10 * 2**20
MAX_NAME_LETTERS = 100
#: West, south, east and north: wide enough for every Japanese island and ocean-floor station.
JAPAN_BOUNDS = (120, 18, 156, 48)

_STATION_CODE = re.compile(r"[0-9A-Za-z]{7}")
_NAMES = ("code", "name", "lat", "lon", "area_code")
_COLUMNS = {name: name for name in _NAMES} | {"latitude": "lat", "longitude": "lon"}


@dataclass(frozen=True, slots=True)
class StationSpec:
    #: Empty in JMA's public list, whose stations are matched by name.
    code: str
    name: str
    latitude: float
    longitude: float
    area_code: str = ""

    def fault(self, kind: Kind) -> str | None:
        """Why this cannot be a station of the kind, or None if it can."""
        west, south, east, north = JAPAN_BOUNDS
        if not (south <= self.latitude <= north and west <= self.longitude <= east):
            return say(
                f"緯度 {self.latitude}、経度 {self.longitude} は日本の外です",
                f"latitude {self.latitude}, longitude {self.longitude} is outside Japan",
            )
        if (self.code or kind is Kind.REALTIME_STATIONS) and not _STATION_CODE.fullmatch(self.code):
            code = quoted(self.code)
            return say(
                f"{code}は7桁の観測点コードではありません", f"{code} is no seven-character station code"
            )
        if self.area_code and not AREA_CODE.fullmatch(self.area_code):
            return _not_an_area_code(self.area_code)
        return None if self.code and not self.name else name_fault(self.name)


def read_stations(entry: Entry, kind: Kind) -> list[StationSpec]:
    """A station that is listed with no position is of no use, and is left out."""
    is_json = entry.start().removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"[")
    stations = []
    for number, row in _json_rows(entry) if is_json else _table_rows(entry):
        code, name, north, east, area_code = (row.get(column, "") for column in _NAMES)
        if not north and not east:
            continue
        try:
            # A spreadsheet drops a code's leading zero.
            code = code.zfill(7) if len(code) == 6 and code.isdigit() else code
            station = StationSpec(code, name, float(north), float(east), area_code)
            fault = station.fault(kind)
        except ValueError:
            position = quoted(f"{north}, {east}")
            fault = say(f"{position}は緯度と経度ではありません", f"{position} is no latitude and longitude")
        if fault:
            raise entry.error(fault, number)
        stations.append(station)
    if not stations:
        raise entry.error(say("位置のある観測点がありません", "it lists no station with a position"))
    return stations


def read_area_names(entry: Entry) -> dict[str, str]:
    """Names by code."""
    names = {}
    for number, row in _table_rows(entry):
        code, name = row.get("code", ""), row.get("name", "")
        if fault := area_fault(code, name):
            raise entry.error(fault, number)
        names[code] = name
    if not names:
        raise entry.error(say("細分区域がありません", "it lists no sub-area"))
    return names


def read_json(entry: Entry, limit: int) -> Any:
    try:
        return orjson.loads(entry.content(limit).removeprefix(codecs.BOM_UTF8))
    except orjson.JSONDecodeError as error:
        raise entry.error(say(f"JSON の誤り ({error})", f"broken JSON ({error})")) from None


def area_fault(code: str, name: str) -> str | None:
    return name_fault(name) if AREA_CODE.fullmatch(code) else _not_an_area_code(code)


def name_fault(name: str) -> str | None:
    if 0 < len(name) <= MAX_NAME_LETTERS and name.replace("　", " ").isprintable():
        return None
    return say(f"{quoted(name)}は名称として使えません", f"{quoted(name)} cannot be a name")


def text_of(value: object) -> str:
    return "" if value is None else str(value).strip()


def _not_an_area_code(code: str) -> str:
    return say(
        f"{quoted(code)}は3桁の細分区域コードではありません",
        f"{quoted(code)} is no three-digit sub-area code",
    )


def _json_rows(entry: Entry) -> Iterator[tuple[int, Mapping[str, str]]]:
    for number, item in enumerate(read_json(entry, MAX_BYTES), 1):
        if not isinstance(item, dict):
            raise entry.error(say("観測点ではありません", "this is no station"), number)
        yield number, {key: text_of(value) for key, value in item.items() if key in _COLUMNS}


def _table_rows(entry: Entry) -> Iterator[tuple[int, Mapping[str, str]]]:
    try:
        table = read_table(entry.content(MAX_BYTES), entry.name, lambda cell: cell.lower() in _COLUMNS)
    except SheetError as error:
        raise entry.error(str(error.problems[0])) from None
    columns = [_COLUMNS.get(heading.lower(), "") for heading in table.headings]
    for number, cells in table.rows:
        yield number, dict(zip(columns, map(text_of, cells), strict=False))
