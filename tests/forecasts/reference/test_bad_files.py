import os
import random
import zipfile
from contextlib import suppress

import pytest
from django.utils import translation

from forecasts.reference import entries, shapefiles
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.folder import read_folder
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import WEST, clockwise, site_at, write, zipped

TABLE = made_up.travel_table()
ROWS = TABLE.splitlines(keepends=True)
SHAPEFILE = made_up.shapefile_parts(stem="a")
SQUARE = [[clockwise(137, 36, 138, 37)]]

CASES = [
    ({}, "holds no travel times"),
    ({"tjma2001.txt": b"", "a.geojson": made_up.geojson()}, "tjma2001.txt: it holds no travel times"),
    ({"stations.json": b"<html>Not found</html>", "t": TABLE}, "stations.json: it holds no travel times"),
    ({"t": b"".join(ROWS[:6])}, "the table is not whole"),
    ({"t": b"".join([*ROWS[:4], ROWS[3], *ROWS[5:]])}, "the table is not whole"),
    ({"t": TABLE[:-20]}, "t: row 9: .* is no row of travel times"),
    ({"t": made_up.travel_table(s_km_per_s=9)}, "an S wave before its P wave"),
    ({"t.zip": zipped({"t": TABLE})[:-30]}, "t.zip: it is damaged or cut short"),
    ({"t.zip": zipped({"t": TABLE}, zipfile.ZIP_STORED).replace(b"27.500", b"27.501")}, "damaged"),
    ({"t.zip": zipped({"t": TABLE}, zipfile.ZIP_BZIP2)}, "unusual compression"),
    (
        {"t.zip": zipped({"走時": TABLE + b" " * 6 * 2**20})},
        "t.zip/走時: it is larger than the limit of 5 MB",
    ),
    ({"t.zip": zipped({str(n): b"" for n in range(1001)})}, "more than 1000 files"),
    ({"t.zip": zipped({"": b"nameless"})}, "holds no travel times"),
    ({"a.shp": SHAPEFILE["a.shp"]}, r"a.shp: its \.dbf file is missing"),
    (SHAPEFILE | {"a.shp": SHAPEFILE["a.shp"][:-40]}, "shape 3 is damaged"),
    (SHAPEFILE | {"a.dbf": SHAPEFILE["a.dbf"][:40]}, "a.dbf: the attribute table is damaged"),
    ({"a": made_up.geojson([("16", "富山県", SQUARE)])}, '"16" is no three-digit sub-area code'),
    ({"a": made_up.geojson([(None, "島", SQUARE)])}, "no shape has a code"),
    (
        {"a": made_up.geojson([("901", "西", [[clockwise(36, 137, 37, 138)]])])},
        "not longitudes and latitudes",
    ),
    ({"a": b'{"features": [1]}'}, "feature cannot be read"),
    ({"a": b'{"features": ' + b"[" * 100_000}, "broken JSON"),
    ({"s": made_up.stations_csv([("9000100", "西", 137.2, 36.2)])}, "row 2: .* is outside Japan"),
    ({"s": made_up.stations_csv([("9000100", "西", "north", 137)])}, "row 2: .* is no latitude"),
    ({"s": made_up.stations_csv([("12", "西", 36, 137)])}, "row 2: .* is no seven-character station code"),
    ({"s": made_up.stations_csv([])}, "lists no station"),
    ({"s": b'[{"name": "a\\u0000", "lat": 36, "lon": 137}]'}, "row 1: .* cannot be a name"),
    ({"j": made_up.JSHIS_HEADER.encode()}, "no mesh on land"),
]


def read_all(path):
    return read_folder(path).complete([site_at(WEST)])


@pytest.mark.parametrize(("files", "cause"), CASES, ids=[cause for _, cause in CASES])
def test_the_cause_is_named_in_one_line(tmp_path, files, cause):
    with pytest.raises(ReferenceDataError, match=cause) as refusal:
        read_all(write(tmp_path, files))
    assert str(refusal.value).startswith(str(tmp_path)) and str(refusal.value).isprintable()
    with translation.override("ja"), pytest.raises(ReferenceDataError, match=r"[ぁ-ん]"):
        read_all(tmp_path)


def test_a_missing_path_and_a_pipe(tmp_path):
    with pytest.raises(ReferenceDataError, match="gone: No such file"):
        read_all(tmp_path / "gone")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ReferenceDataError, match="pipe: it holds no"):
        read_all(tmp_path / "pipe")


@pytest.mark.parametrize(
    ("module", "limit", "what"),
    [
        (entries, "MAX_FILE_BYTES", "a.zip"),
        (entries, "MAX_UNPACKED_BYTES", "unpacked"),
        (shapefiles, "MAX_SHAPE_BYTES", "one shape"),
    ],
)
def test_size_limits(tmp_path, monkeypatch, module, limit, what):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(ReferenceDataError, match=f"{what}: it is larger than the limit"):
        read_all(write(tmp_path, {"a.zip": zipped(SHAPEFILE)}))


SOUND = [
    made_up.jma_files(),
    SHAPEFILE,
    {"t": TABLE, "a": made_up.geojson(), "s": made_up.stations_csv(), "j": made_up.jshis_csv()},
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("files", SOUND)
def test_a_damaged_file_is_read_or_refused_but_never_a_crash(tmp_path, files):
    draw, refused = random.Random(1), 300
    for _ in range(300):
        name = draw.choice(list(files))
        content = bytearray(files[name])
        start = draw.randrange(len(content))
        content[start : start + draw.choice([1, 1, 2, 4, 10**6])] = draw.randbytes(
            draw.choice([0, 1, 1, 2, 4])
        )
        with suppress(ReferenceDataError):
            read_all(write(tmp_path, files | {name: content}))
            refused -= 1
    assert 30 < refused < 300
