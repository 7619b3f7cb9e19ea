import csv

import numpy as np
import pytest
from pytest import approx

from forecasts.methods.travel_times import built_in_travel_times
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.folder import read_folder
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import EAST, ENCLAVE, OFFSHORE, OPEN_SEA, WEST, site_at, write, zipped
from tests.support.corpus import reference_dir

POLYGONS = {
    "GeoJSON": {"a.geojson": made_up.geojson()},
    "zipped shapefile": {"a.zip": zipped(made_up.shapefile_parts())},
    "unpacked shapefile": made_up.shapefile_parts(),
    "Shift_JIS shapefile": made_up.shapefile_parts(encoding="cp932"),
}


def area_codes(data, *positions):
    return [site.area_code for site in data.complete([site_at(position) for position in positions])]


@pytest.mark.parametrize("form", POLYGONS)
def test_the_sub_area_follows_from_the_position(tmp_path, form):
    data = read_folder(write(tmp_path, POLYGONS[form]))
    assert area_codes(data, WEST, EAST, ENCLAVE, OFFSHORE, OPEN_SEA) == ["901", "902", "902", "902", ""]
    assert data.reference.area_codes == {"試験県西部": "901", "試験県東部": "902"}
    assert data.reference.travel_times is built_in_travel_times()


def test_offshore_the_nearer_coast_wins(tmp_path):
    data = read_folder(write(tmp_path, POLYGONS["GeoJSON"]))
    assert area_codes(data, (37.01, 137.99), (37.01, 138.01), (36.5, 139.05), (36.5, 139.06)) == [
        "901",
        "902",
        "902",
        "",
    ]


def test_thinning_a_detailed_coast_keeps_its_islets(tmp_path):
    turn = np.linspace(2 * np.pi, 0, 20_000)
    coast = np.column_stack([137 + 0.2 * np.cos(turn), 36 + 0.2 * np.sin(turn)]).round(7).tolist()
    areas = [("901", "島", [[coast], [made_up.clockwise(138, 36, 138.0001, 36.0001)]])]
    data = read_folder(write(tmp_path, made_up.shapefile_parts(areas)))
    assert area_codes(data, (36, 137), (36, 138), (36, 137.6)) == ["901", "901", ""]


def test_what_was_entered_stands(tmp_path):
    data = read_folder(write(tmp_path, POLYGONS["GeoJSON"] | {"j.csv": made_up.jshis_csv()}))
    entered = [site_at(WEST, area_code="100", arv400=2.0), site_at(WEST, area_code="100", avs30=200)]
    assert data.complete(entered) == entered
    assert data.complete([site_at(WEST)]) == [site_at(WEST, area_code="901", arv400=1.0752)]


def test_polygons_are_read_only_when_a_site_needs_them(tmp_path):
    files = {"subareas.csv": "code,name\n901,西".encode(), "subareas.geojson": made_up.geojson()[:-9]}
    data = read_folder(write(tmp_path, files))
    assert data.complete([site_at(WEST, area_code="901")])[0].area_code == "901"
    with pytest.raises(ReferenceDataError, match=r"subareas\.geojson: broken JSON"):
        data.complete([site_at(WEST)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_stations_as_a_spreadsheet_saves_them(tmp_path, encoding):
    stations = [("110100", "札幌中央", 43.06, 141.33), ("0420299", "位置不明", "", "")]
    data = read_folder(write(tmp_path, {"realtime.csv": made_up.stations_csv(stations, encoding)}))
    assert data.reference.realtime_stations == {"0110100": (43.06, 141.33)}


def test_intensity_stations_with_codes_stand_in_for_real_time_ones(tmp_path):
    data = read_folder(write(tmp_path, {"intensity_stations.csv": made_up.stations_csv()}))
    assert data.reference.realtime_stations.keys() == {"9000100", "9000200"}


def test_other_files_in_a_folder_are_left_alone(tmp_path):
    files = {
        "table": made_up.travel_table(),
        "sites.csv": b"code,name,latitude,longitude\ntoyama1,Toyama,36.7,137.2",
        "notes.txt": b"code and name",
        "._table": b"P 1 S ",
        "plan.xlsx": zipped({"xl/workbook.xml": b"<workbook/>"}),
    }
    reference = read_folder(write(tmp_path, files)).reference
    assert reference.travel_times.seconds("S", 10, np.array([100.0])) == approx([27.5])
    assert not reference.realtime_stations and not reference.area_codes


def test_jmas_own_data():
    data = read_folder(reference_dir())
    assert data.reference.travel_times.seconds("S", 10, np.array([100.0])) == approx([29.054])
    assert data.reference.area_codes["石川県能登"] == "390"
    assert data.reference.realtime_stations["0110100"] == (43.06, 141.33)
    with (reference_dir() / "intensity_stations.csv").open(encoding="utf-8") as file:
        stations = list(csv.DictReader(file))
    found = area_codes(data, *((float(row["lat"]), float(row["lon"])) for row in stations))
    # The stations' positions are rounded to about a kilometre, which puts a few across a border.
    assert np.mean([code == row["area_code"] for code, row in zip(found, stations, strict=True)]) > 0.99
