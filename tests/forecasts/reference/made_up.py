"""Made-up reference data in each publisher's form.

Two sub-areas lie side by side, with sea to the north. The western one has an enclave of the eastern in it.
"""

import io
import json
import zipfile

import shapefile

from forecasts.sites.spec import SiteSpec

WEST, EAST, ENCLAVE, OFFSHORE, OPEN_SEA = (
    (36.2, 137.2),
    (36.5, 138.5),
    (36.5, 137.5),
    (37.03, 138.5),
    (37.06, 138.5),
)
#: The 250 m mesh cell of WEST.
WEST_MESH = 5437214611
JSHIS_HEADER = "#\n# VER. = 1.0\n#\n# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\n"


def clockwise(west, south, east, north):
    return [(west, south), (west, north), (east, north), (east, south), (west, south)]


_ENCLAVE = clockwise(137.4, 36.4, 137.6, 36.6)
#: Code, name, and polygons as lists of rings.
AREAS = [
    ("901", "試験県西部", [[clockwise(137, 36, 138, 37), _ENCLAVE[::-1]]]),
    ("902", "試験県東部", [[clockwise(138, 36, 139, 37)], [_ENCLAVE]]),
    (None, "名もない島", [[clockwise(138.4, 37.05, 138.6, 37.1)]]),
]
STATIONS = [("9000100", "西市本町", 36.21, 137.2), ("9000200", "東市本町", 36.5, 138.4)]


def travel_table(s_km_per_s=4.0):
    return "".join(
        f"P {(depth + distance) / 8:8.3f} S {(depth + distance) / s_km_per_s:8.3f} {depth:3} {distance:6}\r\n"
        for depth in (0, 10, 700)
        for distance in (0, 100, 2000)
    ).encode()


def geojson(areas=AREAS):
    features = [
        {
            "properties": {"code": code, "name": name},
            "geometry": {"type": "MultiPolygon", "coordinates": parts},
        }
        for code, name, parts in areas
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def shapefile_parts(areas=AREAS, encoding="utf-8", stem="区域/細分区域"):
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("code", "C", 3)
        writer.field("name", "C", 80)
        for code, name, polygons in areas:
            writer.poly([ring for polygon in polygons for ring in polygon])
            writer.record(code or "", name)
    return {f"{stem}.{suffix}": file.getvalue() for suffix, file in parts.items()}


def stations_json(stations=STATIONS):
    items = [
        {"name": name, "lat": str(north), "lon": east, "pref": "16"} for _, name, north, east in stations
    ]
    return json.dumps(items, ensure_ascii=False).encode()


def stations_csv(stations=STATIONS, encoding="utf-8"):
    return "\n".join(["code,name,lat,lon", *(",".join(map(str, row)) for row in stations)]).encode(encoding)


def jshis_csv(arv_by_mesh=None):
    rows = (arv_by_mesh or {WEST_MESH: 1.0752}).items()
    return (
        JSHIS_HEADER + "".join(f"{mesh},{10 if arv else 0:2},367.4,{arv},-,0\n" for mesh, arv in rows)
    ).encode()


class _ShiftJisMember(zipfile.ZipInfo):
    def _encodeFilenameFlags(self):
        return self.filename.encode("cp932"), self.flag_bits


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    """With names in Shift_JIS, as JMA's archives have."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(_ShiftJisMember(name), content, compression)
    return file.getvalue()


def jma_files():
    return {
        "tjma2001.zip": zipped({"tjma2001": travel_table()}),
        "stations.json": stations_json(),
        "20240520_AreaForecastLocalE_GIS.zip": zipped(shapefile_parts()),
    }


def write(folder, files):
    """Returns the folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def site_at(position, **fields):
    return SiteSpec(fields.pop("code", "site"), "拠点", *position, **fields)
