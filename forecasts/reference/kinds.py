"""The kinds of reference data, and how to tell them apart by a file's first bytes."""

import codecs
import re
import struct
import zlib
from contextlib import suppress
from itertools import islice
from mmap import mmap
from pathlib import PurePosixPath

from django.db import models

from receivers.runtime.language import Text


class Kind(models.TextChoices):
    TRAVEL_TIMES = "travel_times", Text("走時表", "travel times")
    OUTLINES = "outlines", Text("細分区域の境界", "sub-area polygons")
    AREA_NAMES = "area_names", Text("細分区域の名称", "sub-area names")
    INTENSITY_STATIONS = "intensity_stations", Text("震度観測点", "intensity stations")
    RETIRED_STATIONS = "retired_stations", Text("廃止された震度観測点", "retired intensity stations")
    REALTIME_STATIONS = "realtime_stations", Text("リアルタイム震度の観測点", "real-time stations")
    AMPLIFICATION = "amplification", Text("地盤増幅率", "amplification")


START_BYTES = 8192
SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
JSHIS_HEADER = re.compile(r"^[#\s\"]*CODE\W+JCODE\W.*\bARV\b", re.MULTILINE)

_TRAVEL_TIME_ROW = re.compile(r"P\s+[\d.]+\s+S\s")
_REALTIME_NAME = re.compile(r"real.?time|リアルタイム", re.IGNORECASE)
_AREA_CODE = re.compile(r"\b\d{3}\b")
_SITE_COLUMNS = {"group", "profile", "min_intensity", "arv400", "avs30", "basis"}
#: What stands before each member of a zip archive: its method, and the lengths of its name and extra field.
_MEMBER = re.compile(rb"PK\x03\x04.{4}(..).{16}(....)", re.DOTALL)
_USUAL_NAME = re.compile(
    r"tjma2001(\.txt|\.zip)?|(subareas|\w*stations(_retired)?)\.(csv|json|geojson)"
    r"|.*AreaForecastLocalE.*\.zip|.*AMP-VS400.*\.(csv|zip)|.*\.shp",
    re.IGNORECASE,
)


def recognise(name: str, start: bytes) -> Kind | None:
    if start.startswith(SHAPEFILE_MAGIC):
        # The index beside a shapefile starts the same way.
        return None if name.lower().endswith(".shx") else Kind.OUTLINES
    utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = start.decode("utf-16" if utf16 else "utf-8-sig", "replace").lstrip()
    if _TRAVEL_TIME_ROW.match(text):
        return Kind.TRAVEL_TIMES
    if text.startswith("["):
        return Kind.INTENSITY_STATIONS if '"lat"' in text else None
    if text.startswith("{"):
        return Kind.OUTLINES if '"features"' in text else None
    if JSHIS_HEADER.search(text):
        return Kind.AMPLIFICATION
    for line in text.lower().splitlines()[:10]:
        if kind := _table_kind(name, {cell.strip('" ') for cell in re.split("[,\t;]", line)}):
            # Anything can be listed by code and name.
            return kind if kind is not Kind.AREA_NAMES or _AREA_CODE.search(text) else None
    return None


def has_usual_name(name: str) -> bool:
    """Such a file is damaged, and not just a stray one, if it is not recognised."""
    return not name.startswith(".") and _USUAL_NAME.fullmatch(name) is not None


def shows_reference_data(archive: mmap) -> bool:
    """Whether a zip archive that cannot be read in the usual way has a member of a known kind."""
    members = [(found.end(), found[1], found[2]) for found in islice(_MEMBER.finditer(archive), 10_000)]
    for end, method, lengths in members:
        name_bytes, extra_bytes = struct.unpack("<HH", lengths)
        rest = archive[end : end + name_bytes + extra_bytes + START_BYTES]
        name, start = PurePosixPath(rest[:name_bytes].decode("cp437")).name, rest[name_bytes + extra_bytes :]
        if any(method):
            with suppress(zlib.error):
                start = zlib.decompressobj(-zlib.MAX_WBITS).decompress(start, START_BYTES)
        if has_usual_name(name) or recognise(name, start):
            return True
    return False


def _table_kind(name: str, columns: set[str]) -> Kind | None:
    if columns & _SITE_COLUMNS and "station" not in name.lower():
        return None
    if not columns & {"lat", "lon", "latitude", "longitude"}:
        return Kind.AREA_NAMES if {"code", "name"} <= columns else None
    # A list of the company's sites has the same columns, spelt out.
    if not (columns & {"lat", "lon"} or "station" in name.lower() or _REALTIME_NAME.search(name)):
        return None
    if "intensity_station_name" in columns or "name" not in columns or _REALTIME_NAME.search(name):
        return Kind.REALTIME_STATIONS
    return Kind.RETIRED_STATIONS if "last_listed" in columns else Kind.INTENSITY_STATIONS
